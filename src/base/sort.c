#include "base/sort.h"

#include "base/memory.h"

enum { DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS, INSERTION_LIMIT = 48 };

static void insertion_sort(phl_keyed *entries, int64_t count) {
    for (int64_t next = 1; next < count; next++) {
        phl_keyed entry = entries[next];
        int64_t place = next;
        for (; place > 0 && entries[place - 1].key > entry.key; place--) {
            entries[place] = entries[place - 1];
        }
        entries[place] = entry;
    }
}

/* Splits by the highest digit in which the keys differ, so skewed keys cost no empty passes. */
static void radix_sort(phl_keyed *entries, phl_keyed *scratch, int64_t count) {
    if (count <= INSERTION_LIMIT) {
        insertion_sort(entries, count);
        return;
    }
    uint64_t differing = 0;
    for (int64_t i = 1; i < count; i++) {
        differing |= entries[i].key ^ entries[0].key;
    }
    if (differing == 0) {
        return;
    }
    int shift = PHL_MAX(64 - __builtin_clzll(differing) - DIGIT_BITS, 0);
    int64_t ends[DIGITS + 1] = {0};
    for (int64_t i = 0; i < count; i++) {
        ends[(entries[i].key >> shift) % DIGITS + 1]++;
    }
    for (int digit = 1; digit < DIGITS; digit++) {
        ends[digit] += ends[digit - 1];
    }
    for (int64_t i = 0; i < count; i++) {
        scratch[ends[(entries[i].key >> shift) % DIGITS]++] = entries[i];
    }
    memcpy(entries, scratch, (size_t)count * sizeof *entries);
    for (int64_t digit = 0, start = 0; shift > 0 && digit < DIGITS; start = ends[digit++]) {
        radix_sort(entries + start, scratch + start, ends[digit] - start);
    }
}

bool phl_sort_keyed(phl_keyed *entries, int64_t count, phl_error *error) {
    phl_keyed *scratch = NULL;
    if (count > INSERTION_LIMIT && !PHL_NEW(scratch, count, error)) {
        return false;
    }
    radix_sort(entries, scratch, count);
    free(scratch);
    return true;
}
