/* Stored values of any type, read in runs as doubles, or eight bytes at a time. */
#pragma once

#include <endian.h>
#include <string.h>

#include "base/cpu.h"
#include "phlin/grid.h"

/* Long rows are cut into runs of at most this many voxels, so that buffers fit on the stack. */
enum { PHL_RUN = 1024 };

void phl_values_read(const phl_grid *grid, phl_simd simd, int64_t first, int64_t count,
                     double *values);

static inline bool phl_type_is_real(phl_type type) {
    return type == PHL_FLOAT32 || type == PHL_FLOAT64;
}

/* The first voxel from `start` that is a NaN inside the mask, or else `stop`. */
int64_t phl_first_nan(const phl_grid *grid, const uint8_t *mask, int64_t start, int64_t stop,
                      int threads);
bool phl_fail_at_nan(const phl_grid *grid, int64_t voxel, phl_error *error);

/* Fails, naming the voxel, on the first NaN inside the mask. */
bool phl_values_check(const phl_grid *grid, const uint8_t *mask, int threads, phl_error *error);

/* Eight bytes as the lanes of one word, the first lowest. Unlike single bytes, words can be shifted
 * and multiplied on every processor. */
#define PHL_EACH_BYTE UINT64_C(0x0101010101010101)

static inline uint64_t phl_load_bytes(const uint8_t *bytes) {
    uint64_t lanes;
    memcpy(&lanes, bytes, sizeof lanes);
    return le64toh(lanes);
}

/* Lanes of 0 or 1 become the bits of a byte. */
static inline uint8_t phl_gather_bits(uint64_t lanes) {
    return (uint8_t)(lanes * 0x0102040810204080 >> 56);
}

/* A slice lies across the grid's last axis, so it is a row of an image. */
static inline int64_t phl_grid_slices(const phl_grid *grid) {
    return grid->size[grid->dimension - 1];
}

static inline int64_t phl_slice_voxels(const phl_grid *grid) {
    return phl_grid_voxel_count(grid) / phl_grid_slices(grid);
}

/* `count` slices from `first`, which share the grid's values if it has any. */
static inline phl_grid phl_slices_of(const phl_grid *grid, int64_t first, int64_t count) {
    phl_grid part = *grid;
    part.size[grid->dimension - 1] = count;
    if (grid->values != NULL) {
        part.values = (char *)grid->values +
                      first * phl_slice_voxels(grid) * (int64_t)phl_type_size(grid->type);
    }
    return part;
}

/* Makes a grid of `count` slices like those of `layout`, with unset values. */
static inline bool phl_create_slices(phl_grid *grid, const phl_grid *layout, int64_t count,
                                     phl_type type, phl_error *error) {
    phl_grid part = phl_slices_of(layout, 0, count);
    return phl_grid_create(grid, part.dimension, part.size, type, error);
}

/* The same, but keeps a grid that already has as many, since fresh pages are slow. */
static inline bool phl_reserve_slices(phl_grid *grid, const phl_grid *layout, int64_t count,
                                      phl_type type, phl_error *error) {
    if (grid->values != NULL && phl_grid_slices(grid) >= count) {
        return true;
    }
    phl_grid_free(grid);
    return phl_create_slices(grid, layout, count, type, error);
}
