#include "cli/command_table.h"

#include <limits.h>

#include "settings/table.h"

enum {
    OF_DIAGRAMS = PHL_TOPIC_READING | PHL_TOPIC_DIAGRAMS | PHL_TOPIC_RUNNING,
    OF_NEW_SAMPLES = OF_DIAGRAMS | PHL_TOPIC_SAMPLES | PHL_TOPIC_STUDY,
    OF_FEATURES = OF_NEW_SAMPLES | PHL_TOPIC_IMAGES,
    OF_STUDY = OF_FEATURES | PHL_TOPIC_FIT | PHL_TOPIC_EXPLAIN
};

const phl_command phl_commands[PHL_COMMAND_COUNT] = {
    {PHL_COMMAND_RUN, "run", "[STUDY.yaml]",
     "features, fit and explain in turn; finished work is reused", 0, 1, OF_STUDY, OF_STUDY,
     "mpirun phlin run --samples samples.csv --target permeability -o results"},
    {PHL_COMMAND_FEATURES, "features", "[STUDY.yaml]",
     "diagrams and persistence images of all samples, into features.h5", 0, 1, OF_STUDY,
     OF_FEATURES, "phlin features --samples scan.tif --tile 64 --phase 0 -o results"},
    {PHL_COMMAND_FIT, "fit", "[STUDY.yaml]",
     "a cross-validated model, into model.h5 and summary.json", 0, 1, OF_STUDY,
     OF_FEATURES | PHL_TOPIC_FIT, "phlin fit study.yaml --penalty ridge --grid sigma=1,2,4"},
    {PHL_COMMAND_EXPLAIN, "explain", "[STUDY.yaml]",
     "the structures behind the model, and report.html", 0, 1, OF_STUDY,
     PHL_TOPIC_EXPLAIN | PHL_TOPIC_RUNNING, "phlin explain study.yaml --sample scan_07.tif"},
    {PHL_COMMAND_PREDICT, "predict", "RESULT_DIR INPUT...",
     "a saved model's predictions for files or sheets, as CSV", 2, INT_MAX, OF_NEW_SAMPLES,
     OF_NEW_SAMPLES, "phlin predict results new_1.tif new_2.tif"},
    {PHL_COMMAND_DIAGRAM, "diagram", "FILE", "one input's diagram, as CSV or with -o X.h5 as HDF5",
     1, 1, OF_DIAGRAMS | PHL_TOPIC_ONE_DIAGRAM, OF_DIAGRAMS | PHL_TOPIC_ONE_DIAGRAM,
     "phlin diagram scan.tif --phase 0 -o diagram.csv"},
    {PHL_COMMAND_GENERATE, "generate", "KIND",
     "a synthetic set of samples, with its sheet and study file", 0, 0, 0, 0, ""},
};
