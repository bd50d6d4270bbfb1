/* Ranges, and arithmetic on short vectors that, unlike BLAS, gives the same bits on every CPU. */
#pragma once

#include <string.h>

#include "base/memory.h"

/* Smaller entries count as 0, which keeps their products clear of the slow denormal numbers. */
#define PHL_NEGLIGIBLE_ENTRY 1e-140

/* The doubles in a cache line. */
enum { PHL_LINE_VALUES = 8 };

/* Neighbouring positions in a list of rows or columns. */
typedef struct phl_range {
    int64_t first, end;
} phl_range;

static inline int64_t phl_range_length(phl_range range) {
    return range.end - range.first;
}

/* At most `length` positions from `first`, and none from `end` on. */
static inline phl_range phl_range_from(int64_t first, int64_t length, int64_t end) {
    return (phl_range){PHL_MIN(first, end), PHL_MIN(first + length, end)};
}

/* One of `part_count` even parts of `count` positions. */
static inline phl_range phl_even_range(int64_t count, int64_t part, int64_t part_count) {
    return (phl_range){count * part / part_count, count * (part + 1) / part_count};
}

static inline void phl_zero(double *values, int64_t count) {
    memset(values, 0, (size_t)count * sizeof *values);
}

static inline void phl_copy(double *to, const double *from, int64_t count) {
    memcpy(to, from, (size_t)count * sizeof *to);
}

static inline void phl_add_scaled(double *to, double factor, const double *from, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        to[i] += factor * from[i];
    }
}

static inline void phl_rescale(double *values, double factor, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        values[i] *= factor;
    }
}

/* In lanes, so that no addition waits for the one before. */
static inline double phl_inner(const double *left, const double *right, int64_t count) {
    enum { LANES = 8 };
    double lanes[LANES] = {0};
    int64_t whole = count - count % LANES;
    for (int64_t i = 0; i < whole; i += LANES) {
        for (int lane = 0; lane < LANES; lane++) {
            lanes[lane] += left[i + lane] * right[i + lane];
        }
    }
    double sum = 0;
    for (int64_t i = whole; i < count; i++) {
        sum += left[i] * right[i];
    }
    for (int lane = 0; lane < LANES; lane++) {
        sum += lanes[lane];
    }
    return sum;
}
