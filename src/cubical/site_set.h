/* A set of whole numbers as bits, which also numbers its members in rising order. */
#pragma once

#include "base/memory.h"

typedef struct phl_site_set {
    int64_t word_count;
    uint64_t *words;
    uint32_t *before; /* members in earlier words, once phl_set_number has run */
    int64_t count;
} phl_site_set;

/* Compilers turn this into one instruction where there is one, and never into a call. */
static inline int phl_count_bits(uint64_t bits) {
    bits -= bits >> 1 & 0x5555555555555555ULL;
    bits = (bits & 0x3333333333333333ULL) + (bits >> 2 & 0x3333333333333333ULL);
    return (int)(((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56);
}

static inline bool phl_set_create(phl_site_set *set, int64_t bound, phl_error *error) {
    *set = (phl_site_set){.word_count = (bound + 63) / 64};
    return PHL_NEW_ZEROED(set->words, set->word_count, error);
}

static inline void phl_set_free(phl_site_set *set) {
    free(set->words);
    free(set->before);
    *set = (phl_site_set){0};
}

static inline void phl_set_add(const phl_site_set *set, int64_t member) {
    set->words[member >> 6] |= 1ULL << (member & 63);
}

static inline bool phl_set_has(const phl_site_set *set, int64_t member) {
    return (set->words[member >> 6] >> (member & 63) & 1) != 0;
}

static inline bool phl_check_critical_count(int64_t count, phl_error *error) {
    return count < UINT32_MAX ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "the grid has over 2^32 critical cells of one kind; cut it into tiles");
}

static inline bool phl_set_number(phl_site_set *set, phl_error *error) {
    if (!PHL_NEW(set->before, set->word_count, error)) {
        return false;
    }
    int64_t count = 0;
    for (int64_t word = 0; word < set->word_count; word++) {
        set->before[word] = (uint32_t)count;
        count += phl_count_bits(set->words[word]);
    }
    set->count = count;
    return phl_check_critical_count(count, error);
}

enum { PHL_BLOCK_WORDS = 16, PHL_BLOCK_ROOM = 64 * PHL_BLOCK_WORDS + 4 };

static inline int64_t phl_set_block_count(const phl_site_set *set) {
    return (set->word_count + PHL_BLOCK_WORDS - 1) / PHL_BLOCK_WORDS;
}

/* Lists the members in one block of words, and returns their count. Taking four at a time, present
 * or not, spares most mispredicted branches. */
static inline int phl_set_list(const phl_site_set *set, int64_t block,
                               int64_t members[PHL_BLOCK_ROOM]) {
    int count = 0;
    int64_t end = PHL_MIN((block + 1) * PHL_BLOCK_WORDS, set->word_count);
    for (int64_t word = block * PHL_BLOCK_WORDS; word < end; word++) {
        uint64_t bits = set->words[word];
        do {
            for (int i = 0; i < 4; i++) {
                members[count] = 64 * word + __builtin_ctzll(bits | 1ULL << 63);
                count += bits != 0;
                bits &= bits - 1;
            }
        } while (bits != 0);
    }
    return count;
}

/* How many members are smaller. */
static inline uint32_t phl_set_rank(const phl_site_set *set, int64_t member) {
    uint64_t earlier = set->words[member >> 6] & ((1ULL << (member & 63)) - 1);
    return set->before[member >> 6] + (uint32_t)phl_count_bits(earlier);
}
