/* Where each record of a journal lies: a hash table with linear probing, whose keys are hashes
 * already. */
#pragma once

#include "model/digest.h"

typedef struct phl_journal_entry {
    phl_digest key;
    int64_t offset; /* of the payload */
    uint64_t size : 40, file : 24;
} phl_journal_entry;

enum { PHL_MOST_JOURNAL_FILES = 1 << 24 };

/* Starts zeroed. */
typedef struct phl_journal_index {
    phl_journal_entry *entries;
    int64_t count, capacity;
    uint32_t *slots; /* 0, or an entry's place plus 1 */
    int64_t slot_count;
} phl_journal_index;

/* Of entries with one key, the first stays. */
bool phl_journal_index_add(phl_journal_index *index, const phl_journal_entry *entries,
                           int64_t count, phl_error *error);

/* NULL where there is none. */
const phl_journal_entry *phl_journal_index_find(const phl_journal_index *index, phl_digest key);

void phl_journal_index_free(phl_journal_index *index);
