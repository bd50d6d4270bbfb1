/* What a design holds; see design.h. */
#pragma once

#include "base/cpu.h"
#include "learn/algebra/ranks.h"
#include "learn/problem/training_set.h"

typedef struct phl_columns {
    int64_t count;
    const int64_t *indices; /* ascending */
} phl_columns;

typedef struct phl_design {
    phl_ranks ranks;
    phl_training_set training;
    int64_t column_count;
    int64_t first_own, own_count;
    const double *features; /* dataset rows × own_count */
    double *loadings;       /* basis_count × column_count: what was taken out of each column */
    double *norms;          /* weighted, of the adjusted columns; 0 for one that cannot help */
    double largest_norm;
    phl_simd simd;
} phl_design;
