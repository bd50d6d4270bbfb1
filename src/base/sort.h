#pragma once

#include <stdint.h>
#include <string.h>

#include "base/bits.h"
#include "base/error.h"

typedef struct phl_keyed {
    uint64_t key;
    int64_t item;
} phl_keyed;

/* A key that orders as the number does. */
static inline uint64_t phl_double_key(double value) {
    uint64_t bits = phl_double_bits(value + 0.0); /* -0 becomes +0 */
    return bits >> 63 ? ~bits : bits | 1ULL << 63;
}

static inline double phl_key_double(uint64_t key) {
    return phl_bits_double(key >> 63 ? key ^ 1ULL << 63 : ~key);
}

/* For qsort and bsearch on doubles, none of them NaN. */
static inline int phl_compare_doubles(const void *first, const void *second) {
    double a = *(const double *)first;
    double b = *(const double *)second;
    return (a > b) - (a < b);
}

/* Stable, by ascending key. */
bool phl_sort_keyed(phl_keyed *entries, int64_t count, phl_error *error);

/* The same order, with the work shared among threads. */
bool phl_sort_keyed_on(phl_keyed *entries, int64_t count, int threads, phl_error *error);
