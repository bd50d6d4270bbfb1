#include "store/journal_index.h"

#include "base/memory.h"

/* The key's slot, or the empty one where it belongs. */
static uint32_t *slot_of(const phl_journal_index *index, phl_digest key) {
    uint64_t last = (uint64_t)index->slot_count - 1;
    uint64_t place = key.low & last;
    while (index->slots[place] != 0 &&
           !phl_digest_equal(index->entries[index->slots[place] - 1].key, key)) {
        place = (place + 1) & last;
    }
    return &index->slots[place];
}

/* Keeps at least half the slots empty. */
static bool reserve_slots(phl_journal_index *index, int64_t count, phl_error *error) {
    if (2 * count <= index->slot_count) {
        return true;
    }
    int64_t slot_count = 2;
    while (slot_count < 2 * count) {
        slot_count *= 2;
    }
    uint32_t *slots;
    if (!PHL_NEW_ZEROED(slots, slot_count, error)) {
        return false;
    }
    free(index->slots);
    index->slots = slots;
    index->slot_count = slot_count;
    for (int64_t i = 0; i < index->count; i++) {
        *slot_of(index, index->entries[i].key) = (uint32_t)i + 1;
    }
    return true;
}

bool phl_journal_index_add(phl_journal_index *index, const phl_journal_entry *entries,
                           int64_t count, phl_error *error) {
    int64_t most = index->count + count;
    bool ok = (most < UINT32_MAX ||
               PHL_FAIL(error, PHL_NO_MEMORY,
                        "the journal has too many records; delete the folder journal")) &&
              PHL_RESERVE(index->entries, index->capacity, most, error) &&
              reserve_slots(index, most, error);
    for (int64_t i = 0; ok && i < count; i++) {
        uint32_t *slot = slot_of(index, entries[i].key);
        if (*slot == 0) {
            index->entries[index->count++] = entries[i];
            *slot = (uint32_t)index->count;
        }
    }
    return ok;
}

const phl_journal_entry *phl_journal_index_find(const phl_journal_index *index, phl_digest key) {
    uint32_t slot = index->count > 0 ? *slot_of(index, key) : 0;
    return slot != 0 ? &index->entries[slot - 1] : NULL;
}

void phl_journal_index_free(phl_journal_index *index) {
    free(index->entries);
    free(index->slots);
    *index = (phl_journal_index){0};
}
