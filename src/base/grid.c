#include "phlin/grid.h"

#include "base/memory.h"

size_t phl_type_size(phl_type type) {
    static const size_t sizes[] = {
        [PHL_UINT8] = 1, [PHL_INT8] = 1,   [PHL_UINT16] = 2, [PHL_INT16] = 2,   [PHL_UINT32] = 4,
        [PHL_INT32] = 4, [PHL_UINT64] = 8, [PHL_INT64] = 8,  [PHL_FLOAT32] = 4, [PHL_FLOAT64] = 8};
    return sizes[type];
}

int64_t phl_grid_voxel_count(const phl_grid *grid) {
    int64_t count = 1;
    for (int axis = 0; axis < grid->dimension; axis++) {
        count *= grid->size[axis];
    }
    return count;
}

double phl_grid_value(const phl_grid *grid, int64_t voxel) {
    switch (grid->type) {
    case PHL_UINT8:
        return ((const uint8_t *)grid->values)[voxel];
    case PHL_INT8:
        return ((const int8_t *)grid->values)[voxel];
    case PHL_UINT16:
        return ((const uint16_t *)grid->values)[voxel];
    case PHL_INT16:
        return ((const int16_t *)grid->values)[voxel];
    case PHL_UINT32:
        return ((const uint32_t *)grid->values)[voxel];
    case PHL_INT32:
        return ((const int32_t *)grid->values)[voxel];
    case PHL_UINT64:
        return (double)((const uint64_t *)grid->values)[voxel];
    case PHL_INT64:
        return (double)((const int64_t *)grid->values)[voxel];
    case PHL_FLOAT32:
        return ((const float *)grid->values)[voxel];
    default:
        return ((const double *)grid->values)[voxel];
    }
}

void phl_grid_coordinates(const phl_grid *grid, int64_t voxel, int64_t coordinates[PHL_MAX_AXES]) {
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        int64_t size = axis < grid->dimension ? grid->size[axis] : 1;
        /* Division is slow, and the last axis needs none. */
        int64_t rest = voxel < size          ? 0
                       : voxel <= UINT32_MAX ? (uint32_t)voxel / (uint32_t)size
                                             : voxel / size;
        coordinates[axis] = voxel - rest * size;
        voxel = rest;
    }
}

bool phl_grid_create(phl_grid *grid, int dimension, const int64_t *size, phl_type type,
                     phl_error *error) {
    phl_grid made = {.dimension = dimension, .size = {1, 1, 1, 1}, .type = type};
    if (dimension < 1 || dimension > PHL_MAX_AXES) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "a grid has 1 to %d axes, not %d", PHL_MAX_AXES,
                        dimension);
    }
    int64_t count = 1;
    for (int axis = 0; axis < dimension; axis++) {
        if (size[axis] < 1 || __builtin_mul_overflow(count, size[axis], &count)) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "a grid cannot be %lld voxels long in %c",
                            (long long)size[axis], "xyzw"[axis]);
        }
        made.size[axis] = size[axis];
    }
    made.values = phl_allocate(count, phl_type_size(type), error);
    *grid = made;
    return made.values != NULL;
}

void phl_grid_free(phl_grid *grid) {
    free(grid->values);
    grid->values = NULL;
}
