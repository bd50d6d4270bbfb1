/* The paths of a regression that sums its rows: those of all training samples and of each fold.
 * Scoring them takes a pass over the rows, so they are solved ahead of what is asked for. */
#pragma once

#include "fit/lambda_path.h"
#include "fit/tall/part_sums.h"

/* Every rank has all fits. It must stay where it is. */
typedef struct phl_summed_paths {
    phl_part_sums parts;
    phl_part_learner whole; /* on rank 0, which keeps its rows */
    double lambda_max;      /* on rank 0 */
    const double *lambdas;
    int64_t most, width;
    double *fits;      /* parts × most × width */
    int64_t *solved;   /* of each part's λ */
    int64_t reach;     /* the least of those */
    double *own_gains; /* by which each part's errors on its own rows fall at the planned end */
    double effort;     /* that a part may spend ahead, in multiplications */
} phl_summed_paths;

/* Collective. Sums the rows. The caller frees `paths`, even after a failure. */
bool phl_summed_paths_create(phl_process_groups *processes, phl_refit_counts refits,
                             phl_summed_paths *paths, phl_error *error);
void phl_summed_paths_free(phl_summed_paths *paths);

/* Collective. Solves at least the first `count` λ of the plan, which is the same in every call. */
bool phl_summed_paths_extend(phl_summed_paths *paths, const phl_lambda_plan *plan, int64_t count,
                             phl_error *error);

phl_path_fit phl_summed_fit(const phl_summed_paths *paths, int64_t part, int64_t place);

/* Copies the first fits to all training samples, without decisions. The caller frees `fits`, even
 * after a failure. */
bool phl_copy_whole_path(const phl_summed_paths *paths, int64_t count, phl_fits *fits,
                         phl_error *error);
