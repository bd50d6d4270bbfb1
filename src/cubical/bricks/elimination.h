/* Sums of rows over Z/2, modulo the columns so far. Each column eliminates its pivot, which from
 * then on stands for the sum of the column's other rows. Sums therefore hold only the classes that
 * are alive, and stay short. This is exhaustive column reduction, in which a stored column is
 * brought up to date only when it is read. */
#pragma once

#include "base/memory.h"

/* A stretch of an array. */
typedef struct phl_stretch {
    uint32_t first, length;
} phl_stretch;

/* The rows that have been added since it was last taken. */
typedef struct phl_open_sum {
    uint8_t *marks; /* by row: PHL_LISTED, plus 1 if it has been added an odd number of times */
    uint32_t *rows;
    int64_t count;
} phl_open_sum;

enum { PHL_LISTED = 2 };

typedef struct phl_elimination {
    int64_t row_count;
    uint8_t *eliminated;
    phl_stretch *substitutes; /* of each eliminated row, among the entries */
    uint32_t *entries;
    int64_t used, capacity, most_entries;
    phl_open_sum sum, update;
    phl_stretch *stack;
} phl_elimination;

/* `memory` limits the bytes of the stored columns, unless it is 0. The caller frees the
 * elimination, after a failure too. */
bool phl_elimination_create(phl_elimination *elimination, int64_t row_count, int64_t memory,
                            phl_error *error);
void phl_elimination_free(phl_elimination *elimination);

bool phl_add_rows(phl_elimination *elimination, const uint32_t *rows, int64_t count,
                  phl_error *error);

/* Empties the sum into `rows`, in no order, and returns their count. `rows` needs room for the
 * sum's own list, and may be that list. */
static inline int64_t phl_take_sum(phl_open_sum *shared, uint32_t *rows) {
    const phl_open_sum sum = *shared;
    int64_t count = 0;
    for (int64_t i = 0; i < sum.count; i++) {
        uint32_t row = sum.rows[i];
        rows[count] = row;
        count += sum.marks[row] & 1;
        sum.marks[row] = 0;
    }
    shared->count = 0;
    return count;
}

/* `others` must be earlier rows. */
bool phl_eliminate(phl_elimination *elimination, uint32_t pivot, const uint32_t *others,
                   int64_t count, phl_error *error);
