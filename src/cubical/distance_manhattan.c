/* The default metric, in 16 bits and with whole rows as vectors. */
#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "cubical/distance.h"
#include "cubical/simd.h"

enum { STRIP = 4096, VECTOR = 32 };

PHL_INLINE int16_t sign_mask(int16_t value) {
    return (int16_t)(value >> 15);
}

PHL_INLINE int16_t negate_if(int16_t value, int16_t mask) {
    return (int16_t)((value ^ mask) - mask);
}

/* `onward` is the value of a voxel that lies `steps` away, times one's own sign. That makes it
 * negative just where that voxel is of the other phase. */
PHL_INLINE int16_t best_of(int16_t distance, int16_t onward, int16_t steps) {
    int16_t offer = (int16_t)(PHL_MAX(onward, 0) + steps);
    return PHL_MIN(distance, offer);
}

PHL_INLINE void relax(int16_t *restrict own, const int16_t *restrict next, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        int16_t flip = sign_mask(own[i]);
        own[i] = negate_if(best_of(negate_if(own[i], flip), negate_if(next[i], flip), 1), flip);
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

/* Beyond an open end a row repeats its last value, which offers nothing new. */
PHL_INLINE void fill_margins(int16_t *row, int64_t length, int64_t margin, bool periodic) {
    if (periodic) {
        memcpy(row - margin, row + length - margin, (size_t)margin * sizeof *row);
        memcpy(row + length, row, (size_t)margin * sizeof *row);
        return;
    }
    int16_t first = row[0], last = row[length - 1];
    for (int64_t done = 0; done < margin; done += VECTOR) {
        int16_t *before = row - done - VECTOR, *after = row + length + done;
        for (int i = 0; i < VECTOR; i++) {
            before[i] = first;
        }
        for (int i = 0; i < VECTOR; i++) {
            after[i] = last;
        }
    }
}

/* A sweep along a row would not vectorise. Shifts by 1, 2, 4, ... add up to any offset, and they
 * can stop at the row's largest distance. `from` and `to` are scratch rows with margins. */
PHL_INLINE void spread_row(int16_t *row, int64_t length, bool periodic, int16_t *from,
                           int16_t *to) {
    int16_t vectors_end = (int16_t)((length + VECTOR - 1) / VECTOR * VECTOR), end = (int16_t)length;
    int16_t largest = end;
    memcpy(from, row, (size_t)length * sizeof *row);
    for (int16_t shift = 1; shift < PHL_MIN(end, largest); shift *= 2) {
        fill_margins(from, length, shift, periodic);
        const int16_t *before = from - shift, *after = from + shift;
        largest = 0;
#pragma omp simd reduction(max : largest)
        for (int16_t x = 0; x < vectors_end; x++) {
            int16_t flip = sign_mask(from[x]);
            int16_t left = negate_if(before[x], flip), right = negate_if(after[x], flip);
            int16_t distance = best_of(negate_if(from[x], flip), PHL_MIN(left, right), shift);
            to[x] = negate_if(distance, flip);
            distance &= (int16_t) - (x < end);
            largest = PHL_MAX(largest, distance);
        }
        int16_t *result = to;
        to = from;
        from = result;
    }
    memcpy(row, from, (size_t)length * sizeof *row);
}

PHL_SIMD_VERSIONS(spread_row,
                  (int16_t * row, int64_t length, bool periodic, int16_t *from, int16_t *to),
                  (row, length, periodic, from, to));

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
    int64_t voxels = phl_grid_voxel_count(grid), length = grid->size[0];
    int64_t margin = (length / VECTOR + 2) * VECTOR, pitch = 3 * margin;
    int16_t *scratch;
    if (!PHL_NEW_ZEROED(scratch, 2 * pitch * field->threads, error)) {
        return false;
    }
    for (int axis = 1; axis < grid->dimension; axis++) {
        if (grid->size[axis] > 1) {
            sweep_axis(field, axis, periodic[axis]);
        }
    }
#pragma omp parallel for schedule(guided) num_threads(field->threads)
    for (int64_t start = 0; start < voxels; start += length) {
        int16_t *own = scratch + 2 * pitch * omp_get_thread_num() + margin;
        spread_row_versions[field->simd]((int16_t *)grid->values + start, length, periodic[0], own,
                                         own + pitch);
    }
    free(scratch);
    return true;
}
