/* The boundaries of a brick's critical squares. Each edge of a square flows down the gradient to a
 * sum of critical edges, which is worked out once and then remembered. */
#pragma once

#include "cubical/bricks/complex.h"
#include "cubical/bricks/elimination.h"
#include "cubical/gradient/gradient.h"

/* Starts zeroed, and keeps its arrays from one brick to the next. An edge is named 3 × its lower
 * end + its axis. */
typedef struct phl_edge_flow {
    const phl_gradient *gradient;
    const phl_complex_saddle *edges;
    int64_t memory;
    int32_t steps[PHL_EDGES], names[PHL_EDGES]; /* from a vertex, by edge */
    uint32_t *images;                           /* by name; see flow.c */
    uint32_t *sums;                             /* each is its length, and then its rows */
    struct phl_flowing_edge *stack;
    int64_t image_capacity, sum_count, sum_capacity, stack_capacity;
} phl_edge_flow;

/* `memory` limits the bytes of the sums, unless it is 0. */
bool phl_flow_start(phl_edge_flow *flow, const phl_gradient *gradient, int64_t memory,
                    phl_error *error);
void phl_flow_free(phl_edge_flow *flow);

/* Every critical edge must be given its row before the first column is asked for. */
void phl_flow_set_row(const phl_edge_flow *flow, int64_t vertex, int edge, uint32_t row);

/* A phl_column_source. The square's `first` is its cell in the brick's padded grid. */
bool phl_flow_column(void *flow, const phl_complex_saddle *square, phl_elimination *elimination,
                     phl_error *error);
