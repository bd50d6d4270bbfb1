/* Passes over a design's training rows that have little arithmetic for each entry. They adjust a
 * tile of the matrix in registers, where BLAS would need it copied twice. Not collective. */
#pragma once

#include "learn/problem/design_data.h"

enum { PHL_TILE_SIDE = 8, PHL_TILED_VECTORS = 16 };

static inline bool phl_takes_tiles(const phl_design *design, int64_t vector_count) {
    return design->own_count >= PHL_TILE_SIDE && vector_count <= PHL_TILED_VECTORS;
}

/* products (count × columns) = vectors (count × training rows) · X, or with each entry of X
 * `squared`. It sets those of the places `own`, which this rank holds. */
void phl_correlate_tiles(const phl_design *design, phl_columns columns, phl_range own, bool squared,
                         int64_t count, const double *vectors, double *products);

/* Copies the training rows of columns that this rank holds, one column after the other. */
void phl_copy_columns(const phl_design *design, phl_columns columns, double *values);
