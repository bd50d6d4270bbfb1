/* A rank's rows of a tall matrix, which all fits of a problem share. Tiles of rows go to the ranks
 * in turn, so that a held-out slab does not unbalance them. The store keeps as many columns of its
 * training tiles as fit into its memory, and reads the tiles again for the others. */
#pragma once

#include <math.h>

#include "learn/algebra/ranks.h"
#include "learn/problem/design.h"
#include "learn/tall/tile.h"

/* Reads whole rows of finite cells, always on the thread that called the store. */
typedef struct phl_tile_source {
    int64_t row_count, cell_count;
    bool (*read)(void *context, int64_t first_row, int64_t count, double *cells, phl_error *error);
    void *context;
} phl_tile_source;

typedef struct phl_row_store {
    phl_ranks ranks;
    phl_simd simd;
    phl_tile_source source;
    int64_t training_count; /* of rows, on all ranks */

    /* This rank's tiles. Those with training rows come first, and only they are kept. */
    int64_t tile_count, training_tile_count;
    int64_t *first_rows;
    double *is_training; /* 1 or 0 for each row of those */

    /* A column is a cell times its factor, less its mean over the training rows. */
    int64_t column_count;
    const int64_t *cells;
    const double *factors;
    double *means;
    double *spreads;    /* root mean squares over the training rows; 0 for a constant column */
    int64_t *by_spread; /* the columns, the widest first */
    double *rotation;   /* NULL, or each column in terms of those just described, in their place */

    int64_t slot_count;
    double *values;    /* training tiles × slots × PHL_TILE_ROWS */
    int64_t *slot_of;  /* for each column, or -1 */
    int64_t *last_use; /* for each column, counted in calls of phl_row_store_keep */
    int64_t use_count;

    double *rows, *staged; /* a tile as it is read, and by columns */
    double *scratch;
    int64_t scratch_capacity;
    void *allocation; /* of `values` */
} phl_row_store;

/* Reads each of this rank's rows once, and keeps at most `bytes` of them. Not collective. The
 * caller frees `store`, after a failure too. */
bool phl_row_store_create(const phl_ranks *ranks, phl_tile_source source, phl_rows training,
                          int64_t bytes, phl_row_store *store, phl_error *error);
void phl_row_store_free(phl_row_store *store);

/* Collective. Keeps these columns from now on, if they fit, in place of those that were used
 * longest ago. Here and below, columns may come in any order. */
bool phl_row_store_keep(phl_row_store *store, phl_columns columns, phl_error *error);

/* Not collective. Fills `staged` with all columns of a tile, or at least with those of `columns`
 * that are not kept. */
bool phl_row_store_stage(phl_row_store *store, int64_t tile, phl_columns columns, phl_error *error);

/* From all columns of a tile to their components. */
void phl_rotate_tile(const phl_row_store *store, const double *columns, double *components);

static inline double phl_adjusted_cell(double value, double factor, double mean) {
    double centred = factor * value - mean;
    return fabs(centred) < PHL_NEGLIGIBLE_ENTRY ? 0 : centred;
}

/* If so, the first reading has left each cell in the slot of its own number. */
static inline bool phl_keeps_all_cells(const phl_row_store *store) {
    return store->slot_count == store->source.cell_count;
}

static inline int64_t phl_rows_in_tile(const phl_row_store *store, int64_t tile) {
    return PHL_MIN(PHL_TILE_ROWS, store->source.row_count - store->first_rows[tile]);
}

/* NULL if it is not kept. */
static inline double *phl_kept_column(const phl_row_store *store, int64_t tile, int64_t column) {
    int64_t slot = tile < store->training_tile_count ? store->slot_of[column] : -1;
    return slot < 0 ? NULL : store->values + (tile * store->slot_count + slot) * PHL_TILE_ROWS;
}
