#include "explain/voxel_set.h"

#include "base/memory.h"

phl_voxel_locator phl_voxel_locator_of(const phl_grid *grid, int64_t step) {
    return (phl_voxel_locator){.width = grid->size[0],
                               .height = grid->size[1],
                               .per_width = 1 / (double)grid->size[0],
                               .per_height = 1 / (double)grid->size[1],
                               .per_step = 1 / (double)step};
}

void phl_shape_bounds(const phl_grid *grid, const phl_voxel_shape *shape, int64_t step,
                      int64_t first[3], int64_t end[3]) {
    phl_voxel_locator locator = phl_voxel_locator_of(grid, step);
    for (int axis = 0; axis < 3; axis++) {
        first[axis] = shape->count > 0 ? INT64_MAX : 0;
        end[axis] = 0;
    }
    for (int64_t i = 0; i < shape->count; i++) {
        int64_t cell[3];
        phl_locate_voxel(&locator, shape->voxels[i], cell);
        for (int axis = 0; axis < 3; axis++) {
            first[axis] = PHL_MIN(first[axis], cell[axis]);
            end[axis] = PHL_MAX(end[axis], cell[axis] + 1);
        }
    }
}

bool phl_voxel_set_create(const phl_grid *grid, const phl_voxel_shape *shape, int64_t step,
                          phl_voxel_set *set, phl_error *error) {
    *set = (phl_voxel_set){.step = step};
    phl_shape_bounds(grid, shape, step, set->first, set->end);
    int64_t volume = 1;
    for (int axis = 0; axis < 3; axis++) {
        volume *= set->end[axis] - set->first[axis];
    }
    if (!PHL_NEW_ZEROED(set->bits, volume / 8 + 1, error)) {
        return false;
    }
    phl_voxel_locator locator = phl_voxel_locator_of(grid, step);
    for (int64_t i = 0; i < shape->count; i++) {
        int64_t cell[3];
        phl_locate_voxel(&locator, shape->voxels[i], cell);
        int64_t bit = phl_voxel_set_bit(set, cell);
        if (bit >= 0) {
            set->bits[bit / 8] |= (uint8_t)(1U << bit % 8);
        }
    }
    return true;
}
