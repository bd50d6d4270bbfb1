/* An open result folder, and the samples of the study that runs in it. */
#pragma once

#include "model/feature_matrix.h"
#include "model/sample_table.h"
#include "study/catalogue/catalogue.h"

typedef struct phl_study {
    const phl_comm *comm;
    const phl_settings *settings;
    int lock, shard_lock;    /* descriptors on rank 0, or -1 */
    phl_journal *journal;    /* in <output>/journal */
    phl_catalogue catalogue; /* empty where `features` stands in for `samples` */
    int64_t memory;          /* bytes that a rank may use */
    double size_range[2];    /* of the samples' volumes, once their features are made; else zeros */
    double diagram_seconds, image_seconds; /* so far in this run */
    /* Under a preset, the first rows that were made decide the split and the groups for all its
     * candidates, since diagrams with other keys may suggest other relations. */
    phl_sample_table partition;
    phl_digest partitioned_rows;
    phl_file_state given_features; /* of the file in `features`, when the study was opened */
    phl_digest features_digest, model_digest; /* of this run's own results; zeroed until then */
    struct phl_diagram_set *diagrams; /* those of the latest settings, which the pipeline owns */
    bool reuses_features;             /* an earlier run wrote them */
    phl_buffer printed; /* what this run has said about its samples, for phl_review_report */
} phl_study;

/* Not yet open. Close it in any case. */
phl_study phl_study_of(const phl_comm *comm, const phl_settings *settings);

/* Collective. Makes and locks the result folder, and lists the samples. A dry run leaves the folder
 * alone. */
bool phl_study_open(phl_study *study, phl_error *error);
void phl_study_close(phl_study *study);

/* Fails unless what was just read from `path`, with that digest, is the run's own features: those
 * that it made, or the given file as it was at the start. */
bool phl_study_check_features(const phl_study *study, const char *path, phl_digest digest,
                              phl_error *error);

/* The same for the folder's model. */
bool phl_study_check_model(const phl_study *study, const char *path, phl_digest digest,
                           phl_error *error);

/* Says that the run's own features were written, or that reused ones have been verified. */
void phl_study_note_features(const phl_study *study, phl_feature_matrix matrix);
