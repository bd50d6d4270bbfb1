#include "cubical/bricks/elimination.h"

#include <assert.h>
#include <string.h>

static bool create_sum(phl_open_sum *sum, int64_t row_count, phl_error *error) {
    return PHL_NEW_ZEROED(sum->marks, row_count, error) && PHL_NEW(sum->rows, row_count + 1, error);
}

bool phl_elimination_create(phl_elimination *elimination, int64_t row_count, int64_t memory,
                            phl_error *error) {
    int64_t most = memory > 0 ? memory / (int64_t)sizeof(uint32_t) : UINT32_MAX;
    *elimination = (phl_elimination){.row_count = row_count,
                                     .capacity = 2 * row_count,
                                     .most_entries = PHL_MIN(most, UINT32_MAX)};
    return PHL_NEW_ZEROED(elimination->eliminated, row_count, error) &&
           PHL_NEW_ZEROED(elimination->substitutes, row_count, error) &&
           PHL_NEW(elimination->entries, elimination->capacity, error) &&
           PHL_NEW(elimination->stack, row_count, error) &&
           create_sum(&elimination->sum, row_count, error) &&
           create_sum(&elimination->update, row_count, error);
}

void phl_elimination_free(phl_elimination *elimination) {
    free(elimination->eliminated);
    free(elimination->substitutes);
    free(elimination->entries);
    free(elimination->stack);
    free(elimination->sum.marks);
    free(elimination->sum.rows);
    free(elimination->update.marks);
    free(elimination->update.rows);
}

static inline void toggle(phl_open_sum *sum, uint32_t row) {
    uint8_t mark = sum->marks[row];
    sum->rows[sum->count] = row;
    sum->count += mark == 0;
    sum->marks[row] = (mark ^ 1) | PHL_LISTED;
}

static inline void toggle_substitute(const phl_elimination *elimination, phl_open_sum *sum,
                                     uint32_t row) {
    phl_stretch span = elimination->substitutes[row];
    const uint32_t *rows = elimination->entries + span.first;
    for (uint32_t i = 0; i < span.length; i++) {
        toggle(sum, rows[i]);
    }
}

/* Moves the substitutes into a new array, which leaves their outdated versions behind. */
static bool make_room(phl_elimination *elimination, int64_t more, phl_error *error) {
    int64_t needed = more, used = 0;
    for (int64_t row = 0; row < elimination->row_count; row++) {
        needed += elimination->substitutes[row].length;
    }
    int64_t capacity = 2 * needed + elimination->row_count;
    if (capacity > elimination->most_entries) {
        return PHL_FAIL(error, PHL_NO_MEMORY,
                        "the loops that cross the faces of the bricks need over %.3g MB",
                        (double)elimination->most_entries * sizeof(uint32_t) / 1e6);
    }
    uint32_t *entries;
    if (!PHL_NEW(entries, capacity, error)) {
        return false;
    }
    for (int64_t row = 0; row < elimination->row_count; row++) {
        phl_stretch *span = &elimination->substitutes[row];
        if (span->length > 0) {
            memcpy(entries + used, elimination->entries + span->first,
                   span->length * sizeof *entries);
        }
        span->first = (uint32_t)used;
        used += span->length;
    }
    free(elimination->entries);
    elimination->entries = entries;
    elimination->used = used;
    elimination->capacity = capacity;
    return true;
}

static inline bool store(phl_elimination *elimination, uint32_t row, const uint32_t *others,
                         int64_t count, phl_error *error) {
    phl_stretch *span = &elimination->substitutes[row];
    if (count > span->length) {
        if (elimination->used + count > elimination->capacity &&
            !make_room(elimination, count, error)) {
            return false;
        }
        span->first = (uint32_t)elimination->used;
        elimination->used += count;
    }
    span->length = (uint32_t)count;
    for (int64_t i = 0; i < count; i++) {
        assert(others[i] < row); /* which is why updates end */
        elimination->entries[span->first + i] = others[i];
    }
    return true;
}

/* Whether a row's substitute holds an eliminated row. A living row has none. */
static inline bool is_outdated(const phl_elimination *elimination, uint32_t row) {
    phl_stretch span = elimination->substitutes[row];
    uint8_t outdated = 0;
    for (uint32_t i = 0; i < span.length; i++) {
        outdated |= elimination->eliminated[elimination->entries[span.first + i]];
    }
    return outdated != 0;
}

/* Updates the substitutes that a row's depends on, depth first, and then its own. The stack holds
 * each row with the number of its entries that have been looked at. */
static bool update(phl_elimination *elimination, uint32_t outdated, phl_error *error) {
    phl_stretch *stack = elimination->stack;
    int64_t depth = 0;
    stack[depth++] = (phl_stretch){outdated, 0};
    while (depth > 0) {
        uint32_t row = stack[depth - 1].first, next = stack[depth - 1].length;
        phl_stretch span = elimination->substitutes[row];
        const uint32_t *rows = elimination->entries + span.first;
        while (next < span.length && !is_outdated(elimination, rows[next])) {
            next++;
        }
        if (next < span.length) {
            stack[depth - 1].length = next + 1;
            stack[depth++] = (phl_stretch){rows[next], 0};
            continue;
        }
        phl_open_sum sum = elimination->update;
        for (uint32_t i = 0; i < span.length; i++) {
            if (elimination->eliminated[rows[i]]) {
                toggle_substitute(elimination, &sum, rows[i]);
            } else {
                toggle(&sum, rows[i]);
            }
        }
        if (!store(elimination, row, sum.rows, phl_take_sum(&sum, sum.rows), error)) {
            return false;
        }
        depth--;
    }
    return true;
}

bool phl_add_rows(phl_elimination *elimination, const uint32_t *rows, int64_t count,
                  phl_error *error) {
    phl_open_sum sum = elimination->sum;
    for (int64_t i = 0; i < count; i++) {
        uint32_t row = rows[i];
        if (!elimination->eliminated[row]) {
            toggle(&sum, row);
        } else if (!is_outdated(elimination, row) || update(elimination, row, error)) {
            toggle_substitute(elimination, &sum, row);
        } else {
            return false;
        }
    }
    elimination->sum.count = sum.count;
    return true;
}

bool phl_eliminate(phl_elimination *elimination, uint32_t pivot, const uint32_t *others,
                   int64_t count, phl_error *error) {
    assert(!elimination->eliminated[pivot]);
    elimination->eliminated[pivot] = 1;
    return store(elimination, pivot, others, count, error);
}
