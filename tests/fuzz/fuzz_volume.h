/* The check that the targets for volumes share. */
#pragma once

#include "fuzz_input.h"
#include "input/open.h"

/* Compressed files can rightly hold more than a fuzzer has memory for. */
enum { FUZZ_MOST_VOXELS = 1 << 18 };

static inline void compare_with_corner(phl_volume *volume, const phl_grid *whole) {
    int64_t origin[PHL_MAX_AXES];
    int64_t size[PHL_MAX_AXES];
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        origin[axis] = whole->size[axis] / 2;
        size[axis] = whole->size[axis] - origin[axis];
    }
    phl_error error;
    phl_grid corner;
    fuzz_require(phl_volume_read_block(volume, origin, size, &corner, &error),
                 "a block of a readable volume is readable");
    fuzz_require(phl_grid_value(&corner, phl_grid_voxel_count(&corner) - 1) ==
                     phl_grid_value(whole, phl_grid_voxel_count(whole) - 1),
                 "a block agrees with the whole");
    phl_grid_free(&corner);
}

static inline void fuzz_volume(const char *path, const phl_volume_hints *hints) {
    static const int64_t origin[PHL_MAX_AXES] = {0};
    phl_error error = {0};
    phl_volume *volume;
    if (!phl_volume_open(path, hints, &volume, &error)) {
        fuzz_check_error(&error, path);
        return;
    }
    const phl_grid *layout = &phl_volume_describe(volume)->layout;
    phl_grid whole = {0};
    if (phl_grid_voxel_count(layout) <= FUZZ_MOST_VOXELS) {
        if (phl_volume_read_block(volume, origin, layout->size, &whole, &error)) {
            compare_with_corner(volume, &whole);
        } else {
            fuzz_check_error(&error, path);
        }
    }
    phl_grid_free(&whole);
    phl_volume_close(volume);
}
