#pragma once

#include "base/sort.h"

/* Chains a number onto a hash, which starts at 0. */
static inline uint64_t phl_hash_double(uint64_t hash, double value) {
    const uint64_t golden = 0x9E3779B97F4A7C15ULL;
    hash ^= phl_double_key(value);
    hash = (hash ^ hash >> 32) * golden;
    return (hash ^ hash >> 29) * golden;
}
