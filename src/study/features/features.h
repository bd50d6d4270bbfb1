/* The features stage: a row of persistence images for each sample, in a feature file. */
#pragma once

#include "model/sample_table.h"
#include "study/diagrams/diagram_set.h"

/* Collective. Brings the file at `path` up to date from a complete set of diagrams. A grid search's
 * scratch file is not `final`: it holds no diagrams, and is made without notes. The rows of a file
 * that is reused are left for their next reader to verify. */
bool phl_make_features(phl_diagram_set *set, const char *path, bool final, phl_error *error);

/* Collective. Reads every row of the run's own features. `met_damage` is this rank's alone. */
bool phl_verify_features(const phl_study *study, const char *path, bool *met_damage,
                         phl_error *error);

/* Renames the run's own features, which may hold a user's edits, and warns with the `cause`. */
bool phl_set_features_aside(const phl_study *study, const char *path, const char *cause,
                            phl_error *error);

/* Collective. Only the rows that such a file would have. The caller frees
 * both, even after a failure. */
bool phl_tabulate_samples(phl_diagram_set *set, phl_sample_table *table, int64_t **sample_of_row,
                          phl_error *error);

/* Collective. Checks the inputs, and prints what a run would do and need. */
bool phl_dry_run(phl_study *study, phl_error *error);
