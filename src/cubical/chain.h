/* A sum of cells over Z/2, as a heap with the latest cell on top. Equal entries cancel there. */
#pragma once

#include "base/memory.h"

/* A key in the high half and a cell in the low half, so that entries compare as they enter. */
__extension__ typedef unsigned __int128 phl_entry;

static inline phl_entry phl_make_entry(uint64_t key, int64_t cell) {
    return (phl_entry)key << 64 | (uint64_t)cell;
}

static inline int64_t phl_entry_cell(phl_entry entry) {
    return (int64_t)(uint64_t)entry;
}

typedef struct phl_chain {
    int64_t count, capacity;
    phl_entry *entries;
} phl_chain;

static inline bool phl_chain_reserve(phl_chain *chain, int64_t more, phl_error *error) {
    return PHL_RESERVE(chain->entries, chain->capacity, chain->count + more, error);
}

static inline void phl_chain_sift_up(phl_entry *entries, int64_t place, phl_entry entry) {
    for (; place > 0 && entries[(place - 1) / 2] < entry; place = (place - 1) / 2) {
        entries[place] = entries[(place - 1) / 2];
    }
    entries[place] = entry;
}

/* Needs reserved room. */
static inline void phl_chain_push(phl_chain *chain, phl_entry entry) {
    phl_chain_sift_up(chain->entries, chain->count++, entry);
}

/* The hole sinks to the bottom without branching; the last entry seldom rises far from there. */
static inline phl_entry phl_chain_pop(phl_chain *chain) {
    phl_entry *entries = chain->entries, top = entries[0];
    int64_t count = --chain->count, hole = 0;
    for (int64_t child = 1; child < count; child = 2 * hole + 1) {
        child += entries[child + 1] > entries[child];
        entries[hole] = entries[child];
        hole = child;
    }
    phl_chain_sift_up(entries, hole, entries[count]);
    return top;
}

/* Removes the latest cell that does not cancel; false if there is none. */
static inline bool phl_chain_take(phl_chain *chain, phl_entry *latest) {
    while (chain->count > 0) {
        *latest = phl_chain_pop(chain);
        if (chain->count == 0 || chain->entries[0] != *latest) {
            return true;
        }
        phl_chain_pop(chain);
    }
    return false;
}
