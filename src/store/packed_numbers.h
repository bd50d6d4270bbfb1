/* Doubles in fewer bytes, without loss. Each run of 256 takes one byte for its width, and then its
 * numbers as 16-bit integers, floats or doubles: the narrowest that give the same bits back. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The most bytes that `count` numbers can take. */
int64_t phl_packed_bound(int64_t count);

/* Returns the bytes written. */
int64_t phl_pack_numbers(const double *numbers, int64_t count, uint8_t *packed);

/* Returns whether the `size` bytes hold exactly `count` numbers. */
bool phl_unpack_numbers(const uint8_t *packed, int64_t size, double *numbers, int64_t count);
