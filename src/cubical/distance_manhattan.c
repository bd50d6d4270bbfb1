/* The default metric, in 16 bits and with whole rows as vectors. */
#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "cubical/distance.h"

enum { STRIP = 4096, VECTOR = 32 };

PHL_INLINE int16_t sign_mask(int16_t value) {
    return (int16_t)(value >> 15);
}

PHL_INLINE int16_t negate_if(int16_t value, int16_t mask) {
    return (int16_t)((value ^ mask) - mask);
}

/* A neighbour of one's own phase offers its distance plus 1, and one of the other phase 1. Each
 * bound bites on one sign alone. */
PHL_INLINE void relax_some(int16_t *restrict own, const int16_t *restrict next, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        int16_t highest = (int16_t)(PHL_MAX(next[i], 0) + 1),
                lowest = (int16_t)(PHL_MIN(next[i], 0) - 1);
        int16_t capped = PHL_MIN(own[i], highest);
        own[i] = PHL_MAX(capped, lowest);
    }
}

/* Relaxing twice does no harm, so the last vector overlaps the one before it. */
PHL_INLINE void relax(int16_t *own, const int16_t *next, int64_t count) {
    if (count < VECTOR) {
        relax_some(own, next, count);
        return;
    }
    relax_some(own + count - VECTOR, next + count - VECTOR, VECTOR);
    relax_some(own, next, (count - 1) / VECTOR * VECTOR);
}

/* Rows are too short to be worth a call. */
PHL_INLINE void copy_row(int16_t *to, const int16_t *from, int length) {
    if (length < VECTOR) {
        memcpy(to, from, (size_t)length * sizeof *to);
        return;
    }
    for (int x = 0; x < length; x += VECTOR) {
        int start = PHL_MIN(x, length - VECTOR);
        memcpy(to + start, from + start, VECTOR * sizeof *to);
    }
}

/* Sweeps `count` neighbouring lines up and down; twice round where they are periodic. */
PHL_INLINE void sweep(int16_t *lines, int64_t count, int64_t length, int64_t stride,
                      bool periodic) {
    int16_t *last = lines + (length - 1) * stride;
    for (int lap = 0; lap <= periodic; lap++) {
        if (lap > 0) {
            relax(lines, last, count);
        }
        for (int16_t *row = lines; row < last; row += stride) {
            relax(row + stride, row, count);
        }
    }
    for (int lap = 0; lap <= periodic; lap++) {
        if (lap > 0) {
            relax(last, lines, count);
        }
        for (int16_t *row = last; row > lines; row -= stride) {
            relax(row - stride, row, count);
        }
    }
}

PHL_SIMD_VERSIONS(sweep,
                  (int16_t * lines, int64_t count, int64_t length, int64_t stride, bool periodic),
                  (lines, count, length, stride, periodic));

static inline int whole_vectors(int length) {
    return (length + VECTOR - 1) / VECTOR * VECTOR;
}

static inline int margin_of(int length) {
    return whole_vectors(length) + VECTOR;
}

static inline int pitch_of(int length) {
    return 3 * margin_of(length);
}

/* The distances of a row without their signs. Once the voxels beside the other phase hold 1, the
 * signs no longer matter: an offer from across such a voxel is never better than its own. */
PHL_INLINE void read_distances(const int16_t *row, int length, bool periodic,
                               int16_t *restrict signed_row, int16_t *restrict distances) {
    copy_row(signed_row, row, length);
    signed_row[-1] = row[periodic ? length - 1 : 0];
    int16_t beyond = row[periodic ? 0 : length - 1];
    for (int i = 0; i < VECTOR; i++) {
        signed_row[length + i] = beyond;
    }
    for (int x = 0; x < whole_vectors(length); x++) {
        int16_t own = signed_row[x], distance = negate_if(own, sign_mask(own));
        int16_t differing = (int16_t)((own ^ signed_row[x - 1]) | (own ^ signed_row[x + 1]));
        distances[x] = (int16_t)(differing < 0 ? 1 : distance);
    }
}

/* Returns the largest distance that is left. */
PHL_INLINE int16_t shift_both_ways(const int16_t *restrict from, int16_t *restrict to, int length,
                                   int shift) {
    const int16_t *before = from - shift, *after = from + shift;
    int16_t largest = 0;
    for (int x = 0; x < whole_vectors(length); x++) {
        int16_t left = before[x], right = after[x], own = from[x];
        int16_t offer = (int16_t)(PHL_MIN(left, right) + shift), best = PHL_MIN(own, offer);
        to[x] = best;
        largest = PHL_MAX(largest, best);
    }
    return largest;
}

/* A sweep along a row would not vectorise. Shifts by 1, 2, 4, ... add up to any offset, and they
 * can stop at the row's largest distance. `scratch` holds three rows with margins that are far. */
PHL_INLINE void spread_row(int16_t *row, int length, bool periodic, int16_t *scratch) {
    int16_t *signed_row = scratch + margin_of(length);
    int16_t *from = signed_row + pitch_of(length), *to = from + pitch_of(length);
    read_distances(row, length, periodic, signed_row, from);
    for (int shift = 1, largest = length; shift < PHL_MIN(length, largest); shift *= 2) {
        if (periodic) {
            memcpy(from - shift, from + length - shift, (size_t)shift * sizeof *row);
            memcpy(from + length, from, (size_t)shift * sizeof *row);
        }
        largest = shift_both_ways(from, to, length, shift);
        int16_t *result = to;
        to = from;
        from = result;
    }
    for (int x = 0; x < whole_vectors(length); x++) {
        signed_row[x] = negate_if(from[x], sign_mask(signed_row[x]));
    }
    copy_row(row, signed_row, length);
}

PHL_SIMD_VERSIONS(spread_row, (int16_t * row, int length, bool periodic, int16_t *scratch),
                  (row, length, periodic, scratch));

static void sweep_axis(const phl_field *field, int axis, bool periodic) {
    const phl_grid *grid = &field->grid;
    int64_t voxels = phl_grid_voxel_count(grid), length = grid->size[axis], stride = 1;
    for (int lower = 0; lower < axis; lower++) {
        stride *= grid->size[lower];
    }
#pragma omp parallel for collapse(2) schedule(guided) num_threads(field->threads)
    for (int64_t start = 0; start < voxels; start += length * stride) {
        for (int64_t offset = 0; offset < stride; offset += STRIP) {
            sweep_versions[field->simd]((int16_t *)grid->values + start + offset,
                                        PHL_MIN(STRIP, stride - offset), length, stride, periodic);
        }
    }
}

bool phl_spread_manhattan(const phl_field *field, const bool *periodic, phl_error *error) {
    const phl_grid *grid = &field->grid;
    int64_t voxels = phl_grid_voxel_count(grid);
    int length = (int)grid->size[0];
    int64_t share = 3 * pitch_of(length);
    int16_t *block;
    if (!PHL_NEW(block, share * field->threads + VECTOR, error)) {
        return false;
    }
    int16_t *scratch = phl_align_to_line(block);
    for (int64_t i = 0; i < share * field->threads; i++) {
        scratch[i] = PHL_FAR_16;
    }
    for (int axis = 1; axis < grid->dimension; axis++) {
        if (grid->size[axis] > 1) {
            sweep_axis(field, axis, periodic[axis]);
        }
    }
#pragma omp parallel for schedule(guided) num_threads(field->threads)
    for (int64_t start = 0; start < voxels; start += length) {
        spread_row_versions[field->simd]((int16_t *)grid->values + start, length, periodic[0],
                                         scratch + share * omp_get_thread_num());
    }
    free(block);
    return true;
}
