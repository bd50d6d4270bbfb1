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

/* How many members are smaller. */
static inline uint32_t phl_set_rank(const phl_site_set *set, int64_t member) {
    uint64_t earlier = set->words[member >> 6] & ((1ULL << (member & 63)) - 1);
    return set->before[member >> 6] + (uint32_t)phl_count_bits(earlier);
}
