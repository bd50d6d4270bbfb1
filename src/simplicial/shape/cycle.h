/* A cycle of edges, as loops that can be walked in order. */
#pragma once

#include "simplicial/shape/tracer.h"

/* An edge, walked from the vertex at this end of it. */
typedef struct phl_directed_edge {
    phl_piece from;
    int32_t end;
} phl_directed_edge;

/* Consecutive arcs that visit no copy of a vertex twice. */
typedef struct phl_loop {
    int64_t first, count;
    bool winds; /* it ends at another copy of its first vertex */
} phl_loop;

/* Starts zeroed. */
typedef struct phl_cycle {
    phl_directed_edge *arcs;
    int64_t count, capacity;
    phl_loop *loops; /* the longest first */
    int64_t loop_count, loop_capacity;
} phl_cycle;

/* Sets the cycle from the tracer's pieces, which are edges that meet each vertex an even number of
 * times. Two equal copies cancel. Edges that do not meet in space are moved so that they do. */
bool phl_order_edges(phl_tracer *tracer, phl_cycle *cycle);

void phl_cycle_free(phl_cycle *cycle);
