#pragma once

#include <stdint.h>
#include <stdlib.h>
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

/* Chains a number onto a hash, which starts at 0. */
static inline uint64_t phl_hash_double(uint64_t hash, double value) {
    const uint64_t golden = 0x9E3779B97F4A7C15ULL;
    hash ^= phl_double_key(value);
    hash = (hash ^ hash >> 32) * golden;
    return (hash ^ hash >> 29) * golden;
}

/* How many of the ascending `values` are less than `bound`. */
static inline int64_t phl_count_below(const int64_t *values, int64_t count, int64_t bound) {
    int64_t low = 0;
    for (int64_t high = count; low < high;) {
        int64_t middle = low + (high - low) / 2;
        if (values[middle] < bound) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* -1, 0 or 1, as qsort wants it. */
#define PHL_COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* For qsort and bsearch on doubles, none of them NaN. */
static inline int phl_compare_doubles(const void *first, const void *second) {
    double a = *(const double *)first;
    double b = *(const double *)second;
    return PHL_COMPARE(a, b);
}

/* For qsort and bsearch on pointers to strings. */
static inline int phl_compare_texts(const void *first, const void *second) {
    return strcmp(*(const char *const *)first, *(const char *const *)second);
}

/* -1 where the list lacks it. */
static inline int phl_find_sorted_text(char *const *texts, int count, const char *text) {
    char *const *found =
        count > 0 ? bsearch(&text, texts, count, sizeof *texts, phl_compare_texts) : NULL;
    return found != NULL ? (int)(found - texts) : -1;
}

/* Stable, by ascending key. */
bool phl_sort_keyed(phl_keyed *entries, int64_t count, phl_error *error);

/* In sorted entries, the place of the first whose key is not below `key`. */
static inline int64_t phl_first_keyed(const phl_keyed *entries, int64_t count, uint64_t key) {
    int64_t low = 0;
    for (int64_t high = count; low < high;) {
        int64_t middle = low + (high - low) / 2;
        if (entries[middle].key < key) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* In sorted entries, the place after the last with the key of entry `first`. */
static inline int64_t phl_end_of_key(const phl_keyed *entries, int64_t count, int64_t first) {
    int64_t end = first + 1;
    while (end < count && entries[end].key == entries[first].key) {
        end++;
    }
    return end;
}

/* As phl_sort_keyed, with the work shared among threads. */
bool phl_sort_keyed_on(phl_keyed *entries, int64_t count, int threads, phl_error *error);

/* Sorts the entries, and sets first[item] to the earliest item with the same key. */
bool phl_link_equal_keys(phl_keyed *entries, int64_t count, int64_t *first, phl_error *error);
