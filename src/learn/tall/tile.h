/* Products on a tile: PHL_TILE_ROWS neighbouring rows of some columns, which stay in the CPU's
 * cache from one product to the next. */
#pragma once

#include "base/cpu.h"

enum { PHL_TILE_ROWS = 256 };

typedef struct phl_tile {
    int64_t index; /* among this rank's */
    int64_t first_row, row_count;
    const double *const *columns; /* each has PHL_TILE_ROWS finite values */
    phl_simd simd;
} phl_tile;

/* sum = the first `count` columns times their coefficients */
void phl_tile_combine(const phl_tile *tile, int64_t count, const double *coefficients, double *sum);

/* Vectors over a tile's rows, and where the products of each with the columns are summed. */
typedef struct phl_tile_products {
    int64_t vector_count;
    const double *vectors;
    double *sums;
    int64_t stride; /* from one vector's sums to the next one's */
} phl_tile_products;

void phl_tile_correlate(const phl_tile *tile, int64_t count, phl_tile_products products);

/* Adds XᵀWX of the first `order` columns to the upper triangle of `gram`, which is stored by
 * columns. `panel` is scratch for that many columns. Rows of no weight cost nothing. */
void phl_tile_add_gram(const phl_tile *tile, int64_t order, const double *weights, double *panel,
                       double *gram);
