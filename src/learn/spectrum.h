/* The eigendecomposition that serves every λ of a ridge path. With S the roots of the weights, it
 * is that of SX(SX)ᵀ for a wide matrix and of (SX)ᵀSX for a tall one, whichever is smaller. The
 * peers share its eigenvectors, and calls are collective. */
#pragma once

#include "learn/block.h"

typedef struct phl_spectrum {
    const phl_design *design;
    int64_t column_count;
    int64_t *columns;        /* those not too faint to register */
    double faint_square_sum; /* the squared norms of the others */
    bool wide;
    double *roots; /* S */
    phl_dealt_matrix vectors;
    double *values; /* ascending, and none below the rounding of the largest */
    int64_t rank;   /* how many of them are above that */
} phl_spectrum;

/* The design must have a column that can help. The caller frees `spectrum`, after a failure too. */
bool phl_spectrum_create(const phl_design *design, phl_spectrum *spectrum, phl_error *error);
void phl_spectrum_free(phl_spectrum *spectrum);

static inline phl_columns phl_spectrum_columns(const phl_spectrum *spectrum) {
    return (phl_columns){spectrum->column_count, spectrum->columns};
}

/* Between `count` vectors and their coordinates along the eigenvectors; both are count × order. */
void phl_spectrum_project(const phl_spectrum *spectrum, int64_t count, const double *vectors,
                          double *coordinates);
void phl_spectrum_expand(const phl_spectrum *spectrum, int64_t count, const double *coordinates,
                         double *vectors);

/* A block of the free terms and the `rank` principal components of X, the strongest first. The
 * caller frees it, after a failure too. */
bool phl_spectrum_components(const phl_spectrum *spectrum, phl_block *block, phl_error *error);
