/* One pass over the rows of a tall matrix: a job for each tile, and the sum of their results over
 * tiles and ranks. The order of that sum depends on neither the threads nor the memory. */
#pragma once

#include "learn/tall/row_store.h"

/* Adds to `sums`. It may run on several threads at once. */
typedef void phl_tile_job(const void *context, const phl_tile *tile, double *sums, double *scratch);

typedef struct phl_pass {
    const bool *visits; /* for each of this rank's tiles; NULL stands for the training tiles */
    /* A tile's columns are these terms, and then those of the store. */
    int64_t term_count;
    const double *terms; /* tiles × term_count × PHL_TILE_ROWS */
    phl_columns columns;

    phl_tile_job *job;
    const void *context;
    int64_t sum_count, scratch_count;
} phl_pass;

/* Collective. */
bool phl_pass_run(phl_row_store *store, phl_pass pass, double *sums, phl_error *error);

/* Runs a pass that has no job yet, with `weights` for the rows of the training tiles. Gives the
 * weighted products of the store's columns with each term, or with 1 if there are none, and last
 * with themselves. */
bool phl_pass_moments(phl_row_store *store, phl_pass pass, const double *weights, double *moments,
                      phl_error *error);

/* Completes a symmetric matrix that is stored by columns. */
static inline void phl_mirror_upper(double *matrix, int64_t order) {
    for (int64_t j = 0; j < order; j++) {
        for (int64_t i = 0; i < j; i++) {
            matrix[i * order + j] = matrix[j * order + i];
        }
    }
}
