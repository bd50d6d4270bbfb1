/* The voxels of a shape as bits in its bounding box, for look-up by position. */
#pragma once

#include "phlin/cubical.h"

/* Cell (i, j, k) stands for the `step`³ voxels from step·(i, j, k), and is set if any of them is.
 */
typedef struct phl_voxel_set {
    int64_t step, first[3], end[3];
    uint8_t *bits;
} phl_voxel_set;

/* Release `bits` with free(), even after a failure. */
bool phl_voxel_set_create(const phl_grid *grid, const phl_voxel_shape *shape, int64_t step,
                          phl_voxel_set *set, phl_error *error);

static inline int64_t phl_voxel_set_bit(const phl_voxel_set *set, const int64_t cell[3]) {
    int64_t bit = 0;
    for (int axis = 2; axis >= 0; axis--) {
        if (cell[axis] < set->first[axis] || cell[axis] >= set->end[axis]) {
            return -1;
        }
        bit = bit * (set->end[axis] - set->first[axis]) + cell[axis] - set->first[axis];
    }
    return bit;
}

static inline bool phl_voxel_set_has(const phl_voxel_set *set, const int64_t cell[3]) {
    int64_t bit = phl_voxel_set_bit(set, cell);
    return bit >= 0 && (set->bits[bit / 8] >> bit % 8 & 1) != 0;
}
