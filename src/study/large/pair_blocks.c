#include "study/large/pair_blocks.h"

#include "base/bits.h"
#include "base/memory.h"

enum { MAJOR_STEP, MINOR, BIRTH, DEATH, COLUMNS, WORD_BITS = 64 };

/* Writes the least value, the shift and the width, and then the rest. Returns the end. */
static uint64_t *pack_column(const uint64_t *values, int64_t count, uint64_t *words) {
    uint64_t least = values[0];
    uint64_t most = values[0];
    uint64_t varying = 0;
    for (int64_t i = 0; i < count; i++) {
        least = PHL_MIN(least, values[i]);
        most = PHL_MAX(most, values[i]);
        varying |= values[i] ^ values[0];
    }
    int shift = varying != 0 ? __builtin_ctzll(varying) : 0;
    int width = varying != 0 ? WORD_BITS - __builtin_clzll((most - least) >> shift) : 1;
    *words++ = least;
    *words++ = (uint64_t)shift * 256 + width;
    uint64_t pending = 0;
    int filled = 0;
    for (int64_t i = 0; i < count; i++) {
        uint64_t value = (values[i] - least) >> shift;
        pending |= value << filled;
        filled += width;
        if (filled >= WORD_BITS) {
            *words++ = pending;
            filled -= WORD_BITS;
            pending = value >> 1 >> (width - filled - 1);
        }
    }
    if (filled > 0) {
        *words++ = pending;
    }
    return words;
}

static const uint64_t *unpack_column(const uint64_t *words, int64_t count, uint64_t *values) {
    uint64_t least = *words++;
    uint64_t shift = *words / 256;
    uint64_t width = *words++ % 256;
    uint64_t mask = UINT64_MAX >> (WORD_BITS - width);
    uint64_t bit = 0;
    for (int64_t i = 0; i < count; i++, bit += width) {
        const uint64_t *both = words + bit / WORD_BITS;
        uint64_t start = bit % WORD_BITS;
        uint64_t value = both[0] >> start | both[1] << 1 << (WORD_BITS - 1 - start);
        values[i] = least + ((value & mask) << shift);
    }
    return words + (bit + WORD_BITS - 1) / WORD_BITS;
}

int64_t phl_pack_pairs(const phl_ordered_pair *pairs, int64_t count, uint64_t *words) {
    uint64_t columns[COLUMNS][PHL_BLOCK_PAIRS];
    uint64_t *end = words;
    uint64_t major = (uint64_t)pairs[0].major;
    *end++ = major;
    int64_t i = 0;
    do {
        columns[MAJOR_STEP][i] = (uint64_t)pairs[i].major - major;
        major = (uint64_t)pairs[i].major;
        columns[MINOR][i] = (uint64_t)pairs[i].minor;
        columns[BIRTH][i] = phl_double_bits(pairs[i].birth);
        columns[DEATH][i] = phl_double_bits(pairs[i].death);
    } while (++i < count);
    for (int column = 0; column < COLUMNS; column++) {
        end = pack_column(columns[column], i, end);
    }
    return (end - words) * (int64_t)sizeof *words;
}

void phl_unpack_pairs(const uint64_t *words, int64_t count, phl_ordered_pair *pairs) {
    uint64_t columns[COLUMNS][PHL_BLOCK_PAIRS];
    uint64_t major = *words++;
    for (int column = 0; column < COLUMNS; column++) {
        words = unpack_column(words, count, columns[column]);
    }
    for (int64_t i = 0; i < count; i++) {
        major += columns[MAJOR_STEP][i];
        pairs[i] = (phl_ordered_pair){.birth = phl_bits_double(columns[BIRTH][i]),
                                      .death = phl_bits_double(columns[DEATH][i]),
                                      .major = (int64_t)major,
                                      .minor = (int64_t)columns[MINOR][i]};
    }
}
