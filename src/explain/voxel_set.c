#include "explain/voxel_set.h"

#include "base/memory.h"

static void cell_of(const phl_grid *grid, int64_t voxel, int64_t step, int64_t cell[3]) {
    int64_t line = voxel / grid->size[0];
    cell[0] = voxel % grid->size[0];
    cell[1] = line % grid->size[1];
    cell[2] = line / grid->size[1];
    for (int axis = 0; axis < 3 && step > 1; axis++) {
        cell[axis] /= step;
    }
}

bool phl_voxel_set_create(const phl_grid *grid, const phl_voxel_shape *shape, int64_t step,
                          phl_voxel_set *set, phl_error *error) {
    *set = (phl_voxel_set){.step = step};
    int64_t cell[3];
    for (int64_t i = 0; i < shape->count; i++) {
        cell_of(grid, shape->voxels[i], step, cell);
        for (int axis = 0; axis < 3; axis++) {
            set->first[axis] = i == 0 ? cell[axis] : PHL_MIN(set->first[axis], cell[axis]);
            set->end[axis] = PHL_MAX(set->end[axis], cell[axis] + 1);
        }
    }
    int64_t volume = 1;
    for (int axis = 0; axis < 3; axis++) {
        volume *= set->end[axis] - set->first[axis];
    }
    if (!PHL_NEW_ZEROED(set->bits, volume / 8 + 1, error)) {
        return false;
    }
    for (int64_t i = 0; i < shape->count; i++) {
        cell_of(grid, shape->voxels[i], step, cell);
        int64_t bit = phl_voxel_set_bit(set, cell);
        if (bit >= 0) {
            set->bits[bit / 8] |= (uint8_t)(1U << bit % 8);
        }
    }
    return true;
}
