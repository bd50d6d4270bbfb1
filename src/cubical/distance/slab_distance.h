/* The distances of phl_signed_distance for some slices of a grid, from those slices and the sweeps.
 * This takes the last axis first, so it needs arithmetic in which the order does not matter. */
#pragma once

#include "cubical/distance/sweeps.h"

/* False for spacings such as 1, 1, 1.3, whose sums round. Only the sizes of `whole` are read. */
bool phl_distances_are_exact(const phl_grid *whole, const phl_cubical_options *options);

typedef struct phl_phase_reader {
    /* Sets the foreground and the mask of `count` slices, which last until the next call. Along a
     * periodic axis they may lie beyond either end. */
    bool (*read)(void *context, int64_t first, int64_t count, phl_sides *sides, phl_error *error);
    void *context;
    int64_t most_slices; /* in one call */
} phl_phase_reader;

/* The grid has both phases. `distances` points into `storage`, which is zeroed or that of the last
 * call, and which the caller frees. The options' mask is not read. */
bool phl_slab_distances(const phl_grid *whole, const phl_cubical_options *options,
                        const phl_sweeps *sweeps, const phl_phase_reader *reader, int64_t first,
                        int64_t count, phl_grid *storage, phl_grid *distances, phl_error *error);
