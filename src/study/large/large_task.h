/* Which samples go brick by brick, and what that costs. */
#pragma once

#include "study/config/diagram_config.h"

/* Whether it is a readable grid of up to three axes, under a filtration of grids. */
bool phl_can_be_bricked(const phl_diagram_config *config, int64_t sample);

/* Whether several ranks finish a sample sooner than one. It needs no view's configuration. */
bool phl_is_worth_sharing(const phl_catalogue *catalogue, const phl_settings *settings,
                          int64_t sample);

/* The rule. A sample that can be bricked is, if `brick` is given, if the `needed` bytes of
 * phl_sample_memory exceed the `granted` ones, if it is so large that bricks are as fast, or if it
 * has several `ranks` to itself and is worth sharing. It reads no file. */
bool phl_is_bricked(const phl_diagram_config *config, int64_t sample, int64_t needed,
                    int64_t granted, int ranks);

typedef struct phl_large_task {
    const phl_diagram_config *config; /* with `brick`, `min_lifetime` and the computed degrees */
    int64_t sample;
    int threads;
    int64_t memory; /* bytes that each rank may use; the same on all */
    bool describes; /* as in phl_loader */
    bool shows_progress;
    /* An existing folder that all ranks share, as rank 0 names it. The checkpoints get a folder
     * inside it, which is named by the input's digest and the settings. NULL stands for
     * phl_scratch_folder; a note then says where they lie. */
    const char *folder;
} phl_large_task;

/* Expected of a fine porous material if the values are distances, and otherwise of a noisy scan. */
typedef struct phl_large_costs {
    int64_t memory; /* the peak of each rank */
    int64_t disk;   /* of the checkpoints */
    int64_t pairs;
    int64_t slabs; /* more ranks than these stay idle */
    int edge;      /* of a brick */
} phl_large_costs;

/* Opens the sample's files, but reads no voxel and writes nothing. Fails with PHL_NO_MEMORY if even
 * the thinnest slab exceeds the task's memory. */
bool phl_estimate_large(const phl_large_task *task, phl_large_costs *costs, phl_error *error);
