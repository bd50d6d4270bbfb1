/* How a bricked run spends its memory. */
#pragma once

#include "study/large/large_task.h"
#include "study/large/pair_runs.h"
#include "study/loading/slab_loader.h"

/* A sample cut into slabs of one brick's thickness. Starts zeroed. */
typedef struct phl_slab_layout {
    phl_slab_loader *loader;
    phl_brick_plan *plan; /* without the heights, until the survey is done */
    phl_slab_costs loader_costs;
    phl_large_costs costs;
    int threads;           /* as many of the task's as fit */
    phl_run_writer writer; /* unused, to be copied */
} phl_slab_layout;

/* Takes the edge that `brick` gives. Otherwise it takes the edge of an earlier run, unless that is
 * 0 or does not fit, or else the fastest that fits and gives the ranks enough slabs. */
bool phl_choose_edge(const phl_large_task *task, int earlier, int ranks, int *edge,
                     phl_error *error);

/* Free `layout` even after a failure. An edge of 0 is the kernel's fastest. */
bool phl_slab_layout_create(const phl_large_task *task, int edge, phl_slab_layout *layout,
                            phl_error *error);

/* Makes the plan again, with what the survey has found. */
bool phl_slab_layout_complete(const phl_large_task *task, phl_slab_layout *layout,
                              phl_error *error);
void phl_slab_layout_free(phl_slab_layout *layout);
