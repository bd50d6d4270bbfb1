/* A diagram as it is stored: columns of numbers, with positions in place of cells. */
#pragma once

#include "phlin/diagram.h"

/* Positions are x, y, z in the whole scan or cloud, and NaN where there is none. */
typedef struct phl_pair_columns {
    int64_t count;
    double *birth, *death;
    double *birth_position, *death_position; /* count × 3 */
} phl_pair_columns;

enum { PHL_NUMBERS_PER_PAIR = 8 };

typedef struct phl_pair_table {
    phl_pair_columns degree[PHL_MAX_DEGREES];
    int64_t total;
    double *numbers; /* every column of every degree, in the order above */
} phl_pair_table;

/* Leaves the numbers unset. */
bool phl_pair_table_create(phl_pair_table *table, const int64_t counts[PHL_MAX_DEGREES],
                           phl_error *error);

/* Safe on a zeroed table. */
void phl_pair_table_free(phl_pair_table *table);
