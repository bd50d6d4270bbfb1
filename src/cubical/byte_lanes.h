/* Eight bytes as the lanes of one word, the first lowest. Unlike single bytes, words can be shifted
 * and multiplied on every processor. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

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
