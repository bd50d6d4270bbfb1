/* One pass over a sample in slabs. It does all the tasks that are ready, so that a compressed scan
 * is read as few times as can be. */
#pragma once

#include "descriptors/grey_passes.h"
#include "descriptors/minkowski.h"
#include "study/loading/height_set.h"
#include "study/loading/slab_state.h"

typedef enum phl_pass_task {
    /* Of the stored values. */
    PHL_TASK_STORED = 1 << 0, /* the mask, the levels, NaNs and a filter's probes */
    PHL_TASK_GREYS = 1 << 1,
    /* Of the filtered ones. */
    PHL_TASK_RANGE = 1 << 2,
    PHL_TASK_OTSU = 1 << 3,
    PHL_TASK_HEIGHTS = 1 << 4,
    /* Of the foreground. */
    PHL_TASK_PHASES = 1 << 5, /* its size and its Minkowski functionals */
    PHL_TASK_SWEEPS = 1 << 6
} phl_pass_task;

/* What the ranks' shares add up to, in their order. */
typedef struct phl_pass_totals {
    int64_t inside, foreground;
    phl_minkowski_counts minkowski;
    phl_first_values stored, mask, filtered;
    phl_value_range range;
    bool has_other_corners; /* than the lowest value, in the sense of phl_corners_hold */
} phl_pass_totals;

/* The caller prepares what a task gathers into, and frees it. */
typedef struct phl_survey {
    phl_slab_loader *slabs;
    const phl_comm *comm;
    phl_pass_totals totals; /* of all ranks and all passes so far */
    phl_filter_probes filter_probes;
    phl_grey_passes *greys;
    phl_histogram *histogram;
    phl_probe probe;
    phl_height_set heights;
} phl_survey;

/* Collective. Only the totals are joined; all else holds this rank's share. */
bool phl_run_pass(phl_survey *survey, unsigned tasks, phl_error *error);

/* Collective. Sets the sample's `target_mean`, for so many voxels inside the mask. */
bool phl_average_target(phl_slab_loader *slabs, const phl_comm *comm, int64_t inside,
                        phl_error *error);
