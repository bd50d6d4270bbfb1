/* Stored values of any type, read in runs as doubles. */
#pragma once

#include "base/cpu.h"
#include "phlin/grid.h"

/* Long rows are cut into runs of at most this many voxels, so that buffers fit on the stack. */
enum { PHL_RUN = 1024 };

void phl_values_read(const phl_grid *grid, phl_simd simd, int64_t first, int64_t count,
                     double *values);

static inline bool phl_type_is_real(phl_type type) {
    return type == PHL_FLOAT32 || type == PHL_FLOAT64;
}

/* Fails, naming the voxel, on the first NaN inside the mask. */
bool phl_values_check(const phl_grid *grid, const uint8_t *mask, int threads, phl_error *error);
