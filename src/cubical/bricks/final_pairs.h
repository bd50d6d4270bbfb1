/* Turns pairs of the lattice's cells into those of the grid, and hands them to the sink. */
#pragma once

#include <pthread.h>

#include "base/sort.h"
#include "cubical/bricks/plan.h"

enum { PHL_PAIR_BATCH = 256 };

/* One for each thread. Starts with `work` and `lock`, and is otherwise zeroed. */
typedef struct phl_pair_buffer {
    const phl_brick_work *work;
    pthread_mutex_t *lock; /* around the sink; NULL on one thread */
    int counts[PHL_BRICK_AXES + 1];
    phl_ordered_pair pairs[PHL_BRICK_AXES + 1][PHL_PAIR_BATCH];
} phl_pair_buffer;

/* A cell is its vertex's key and its number. `death.item` is PHL_NO_CELL for an essential class.
 * Leaves out the pairs that the plan does not ask for. */
bool phl_add_final_pair(phl_pair_buffer *buffer, int degree, phl_keyed birth, phl_keyed death,
                        phl_error *error);

bool phl_flush_pairs(phl_pair_buffer *buffer, phl_error *error);
