#pragma once

#include <stdint.h>
#include <string.h>

static inline uint64_t phl_double_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}
