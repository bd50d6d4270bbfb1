/* Reduces one brick: its keys, its gradient, its Morse complex and then its remainder. */
#pragma once

#include "cubical/bricks/brick_keys.h"
#include "cubical/bricks/final_pairs.h"
#include "cubical/bricks/flow.h"

/* What one thread keeps from brick to brick. Starts zeroed, apart from the pairs. */
typedef struct phl_brick_worker {
    phl_brick brick;
    phl_edge_flow flow;
    phl_pair_buffer pairs;
} phl_brick_worker;

bool phl_reduce_brick(phl_brick_worker *worker, const phl_brick_source *source, phl_brick_box box,
                      phl_remainder *remainder, phl_error *error);
