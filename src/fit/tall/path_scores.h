/* Scores summed paths by passes over the rows. A regression's scores follow from sums of errors, so
 * no decision has to be kept. Where those of all λ fit into a buffer, they are kept all the same,
 * which saves a last pass for the chosen one. */
#pragma once

#include "fit/optimism.h"
#include "fit/tall/paths.h"

/* Starts zeroed but for `paths`. */
typedef struct phl_path_scores {
    const phl_summed_paths *paths;
    phl_range kept_places;
    int64_t kept_count, *kept_rows; /* of this rank */
    double *kept;                   /* those × 2 × places: out of fold, and final */
    int64_t row_capacity, capacity;
} phl_path_scores;

void phl_path_scores_free(phl_path_scores *scores);

/* Collective. Fills those places of `points` and `pools`. */
bool phl_score_paths(phl_path_scores *scores, phl_range places, phl_cv_point *points,
                     phl_pool_influences *pools, phl_error *error);

/* Collective. Fills each sample's two decisions at one λ. The first is 0 where it has no fold. */
bool phl_decide_paths(const phl_path_scores *scores, int64_t place, double *out_of_fold,
                      double *final, phl_error *error);
