/* The default metric, in 16 bits and with whole rows as vectors. */
#include <string.h>

#include "base/memory.h"
#include "cubical/distance.h"
#include "cubical/simd.h"

enum { STRIP = 4096 };

/* Offers each voxel the way through another that lies `steps` away. Negating the other's distance
 * by one's own sign makes it negative just where the other is of the opposite phase. */
PHL_INLINE void relax(int16_t *restrict own, const int16_t *restrict other, int64_t count,
                      int16_t steps) {
    for (int64_t i = 0; i < count; i++) {
        int16_t flip = (int16_t)(own[i] >> 15);
        int16_t distance = (int16_t)((own[i] ^ flip) - flip);
        int16_t onward = (int16_t)((other[i] ^ flip) - flip);
        int16_t offer = (int16_t)(PHL_MAX(onward, 0) + steps);
        own[i] = (int16_t)((PHL_MIN(distance, offer) ^ flip) - flip);
    }
}

/* Sweeps `count` neighbouring lines up and down; twice round where they are periodic. */
PHL_INLINE void sweep(int16_t *lines, int64_t count, int64_t length, int64_t stride,
                      bool periodic) {
    int16_t *last = lines + (length - 1) * stride;
    for (int lap = 0; lap <= periodic; lap++) {
        if (lap > 0) {
            relax(lines, last, count, 1);
        }
        for (int16_t *row = lines; row < last; row += stride) {
            relax(row + stride, row, count, 1);
        }
    }
    for (int lap = 0; lap <= periodic; lap++) {
        if (lap > 0) {
            relax(last, lines, count, 1);
        }
        for (int16_t *row = last; row > lines; row -= stride) {
            relax(row - stride, row, count, 1);
        }
    }
}

PHL_SIMD_VERSIONS(sweep,
                  (int16_t * lines, int64_t count, int64_t length, int64_t stride, bool periodic),
                  (lines, count, length, stride, periodic));

/* A sweep along a row would not vectorise. Shifts by 1, 2, 4, ... add up to any offset, and they
 * can stop at the row's largest distance. Beyond an open end a voxel is offered only itself. */
PHL_INLINE void spread_row(int16_t *row, int64_t length, bool periodic) {
    int16_t shifted[PHL_FAR_16];
    int16_t largest = 0;
    for (int64_t x = 0; x < length; x++) {
        int16_t distance = (int16_t)(row[x] < 0 ? -row[x] : row[x]);
        largest = PHL_MAX(largest, distance);
    }
    for (int64_t shift = 1; shift < PHL_MIN(length, largest); shift *= 2) {
        size_t kept = (size_t)(length - shift) * sizeof *row, lost = (size_t)shift * sizeof *row;
        memcpy(shifted + shift, row, kept);
        memcpy(shifted, periodic ? row + length - shift : row, lost);
        relax(row, shifted, length, (int16_t)shift);
        memcpy(shifted, row + shift, kept);
        memcpy(shifted + length - shift, periodic ? row : row + length - shift, lost);
        relax(row, shifted, length, (int16_t)shift);
    }
}

PHL_SIMD_VERSIONS(spread_row, (int16_t * row, int64_t length, bool periodic),
                  (row, length, periodic));

void phl_spread_manhattan(const phl_field *field, const bool *periodic) {
    const phl_grid *grid = &field->grid;
    int16_t *values = grid->values;
    int64_t voxels = phl_grid_voxel_count(grid), stride = voxels;
    for (int axis = grid->dimension - 1; axis > 0; axis--) {
        int64_t length = grid->size[axis], slab = stride;
        stride /= length;
        if (length == 1) {
            continue;
        }
#pragma omp parallel for collapse(2) num_threads(field->threads)
        for (int64_t start = 0; start < voxels; start += slab) {
            for (int64_t offset = 0; offset < stride; offset += STRIP) {
                sweep_versions[field->simd](values + start + offset,
                                            PHL_MIN(STRIP, stride - offset), length, stride,
                                            periodic[axis]);
            }
        }
    }
#pragma omp parallel for schedule(dynamic, 256) num_threads(field->threads)
    for (int64_t start = 0; start < voxels; start += stride) {
        spread_row_versions[field->simd](values + start, stride, periodic[0]);
    }
}
