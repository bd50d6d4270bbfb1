/* The folds' paths, fitted by the learners of the process groups. All folds walk the path in step,
 * a segment at a time. */
#pragma once

#include "fit/lambda_path.h"
#include "fit/optimism.h"
#include "fit/process_groups.h"

typedef struct phl_fold_paths phl_fold_paths;

/* `plan` must outlive them. The caller frees `paths`, even after a failure; that is safe on NULL.
 */
bool phl_fold_paths_create(const phl_process_groups *processes, const phl_lambda_plan *plan,
                           bool wants_weights, phl_fold_paths **paths, phl_error *error);
void phl_fold_paths_free(phl_fold_paths *paths);

/* Collective. Fits the next λ, and fills their places in `points` and `pools`. */
bool phl_score_fold_paths(phl_fold_paths *paths, phl_range places, phl_cv_point *points,
                          phl_pool_influences *pools, phl_error *error);

/* Collective. Fills in the out-of-fold decisions at one of the λ that were scored, and counts the
 * fits at all of those that did not converge. */
bool phl_finish_fold_paths(phl_fold_paths *paths, int64_t place, double *decisions,
                           int64_t *unconverged_count, phl_error *error);

/* Collective. Each fold's weights at that λ as a new array, if they were wanted and could be kept.
 * The caller frees it, even after a failure. */
bool phl_share_fold_weights(const phl_fold_paths *paths, int64_t place, double **weights,
                            phl_error *error);
