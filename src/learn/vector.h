/* Arithmetic on short vectors that, unlike BLAS, gives the same bits on every CPU. */
#pragma once

#include <stdint.h>
#include <string.h>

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

static inline void phl_scale(double *values, double factor, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        values[i] *= factor;
    }
}

static inline double phl_dot(const double *left, const double *right, int64_t count) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        sum += left[i] * right[i];
    }
    return sum;
}
