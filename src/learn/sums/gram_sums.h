/* The Gram matrices of several sets of rows. row_batch.h adds rows to them. */
#pragma once

#include "learn/problem/design.h"

enum { PHL_MOST_SUMS = 64 };

/* Some of the sets, one bit for each. */
typedef uint64_t phl_set_mask;

typedef struct phl_gram_sums {
    int64_t order;
    int count;
    double *triangles[PHL_MOST_SUMS]; /* lower ones, packed row after row */
} phl_gram_sums;

/* Also where that row of a triangle starts. */
static inline int64_t phl_triangle_size(int64_t order) {
    return order * (order + 1) / 2;
}

/* All zero. The caller frees `sums`, after a failure too. */
bool phl_gram_sums_create(int64_t order, int count, phl_gram_sums *sums, phl_error *error);
void phl_gram_sums_free(phl_gram_sums *sums);

/* Drops all other columns, and multiplies each of these by its factor. */
void phl_gram_sums_select(phl_gram_sums *sums, phl_columns columns, const double *factors);

/* One row of the sum of some sets' triangles. */
void phl_gram_sums_row(const phl_gram_sums *sums, phl_set_mask sets, int64_t row, double *values);
