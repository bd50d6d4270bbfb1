/* Unsigned integers as files store them, in either byte order. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Of up to eight bytes. */
static inline uint64_t phl_load_uint64(const uint8_t *bytes, int size, bool big_endian) {
    uint64_t number = 0;
    for (int i = 0; i < size; i++) {
        number = number << 8 | bytes[big_endian ? i : size - 1 - i];
    }
    return number;
}

/* Of up to four. */
static inline uint32_t phl_load_uint32(const uint8_t *bytes, int size, bool big_endian) {
    return (uint32_t)phl_load_uint64(bytes, size, big_endian);
}
