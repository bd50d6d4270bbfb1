/* The boundaries of a brick's critical squares. Each edge of a square flows down the gradient to a
 * sum of critical edges, its image, which is worked out once and then remembered. */
#pragma once

#include "cubical/bricks/reduce.h"
#include "cubical/gradient/gradient.h"

/* A list that keeps its room from one brick to the next. */
typedef struct phl_number_list {
    uint32_t *items;
    int64_t count, capacity;
} phl_number_list;

/* Starts zeroed. An edge is named 3 × its lower end + its axis. */
typedef struct phl_edge_flow {
    const phl_gradient *gradient;
    int64_t most_sums;
    int32_t steps[PHL_EDGES], names[PHL_EDGES]; /* from a vertex, by edge */
    int32_t others[PHL_FLOW_CODES][4];          /* from an edge to the other three of its square */

    /* By name, the edge's flow code until its image is known, and then the image's place among the
     * sums. There, each is its length followed by its rows. Both have 0 for nothing. */
    phl_number_list images, sums;
    phl_number_list stack, terms;
} phl_edge_flow;

/* The `first` of each saddle of the complex must be its cell in the brick's padded grid. `memory`
 * limits the bytes of the images, unless it is 0. */
phl_column_source phl_flow_columns(phl_edge_flow *flow, const phl_gradient *gradient,
                                   int64_t memory);

void phl_flow_free(phl_edge_flow *flow);
