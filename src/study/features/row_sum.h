/* One view's images of a sample, summed as the chunks of its diagram pass. They have the bits that
 * phl_feature_row gives the whole diagram. */
#pragma once

#include "base/pair_source.h"
#include "image/layout.h"

/* Starts zeroed, but for the members up to `folder`. */
typedef struct phl_row_sum {
    const phl_feature_layout *layout;
    int view;
    double divisor;
    double *row;
    int threads;
    const char *folder; /* as in phl_point_runs */

    phl_coverage coverage[PHL_MAX_DEGREES];
    struct phl_block_sum *blocks;
} phl_row_sum;

typedef bool phl_chunk_visitor(void *context, const phl_pair_chunk *chunk, phl_error *error);

/* Reads each chunk once, for views that share a diagram, and sets their cells and their coverage.
 * `visit` sees each chunk too, unless it is NULL. It may end with PHL_STOPPED. */
bool phl_sum_rows(phl_row_sum *sums, int count, const phl_pair_source *source,
                  phl_chunk_visitor *visit, void *context, phl_error *error);
