#include "base/pair_table.h"

#include "base/memory.h"

bool phl_pair_table_create(phl_pair_table *table, const int64_t counts[PHL_MAX_DEGREES],
                           phl_error *error) {
    *table = (phl_pair_table){0};
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        table->total += counts[degree];
    }
    if (!PHL_NEW(table->numbers, table->total * PHL_NUMBERS_PER_PAIR, error)) {
        return false;
    }
    double *next = table->numbers;
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        int64_t count = counts[degree];
        table->degree[degree] = (phl_pair_columns){.count = count,
                                                   .birth = next,
                                                   .death = next + count,
                                                   .birth_position = next + 2 * count,
                                                   .death_position = next + 5 * count};
        next += PHL_NUMBERS_PER_PAIR * count;
    }
    return true;
}

void phl_pair_table_free(phl_pair_table *table) {
    free(table->numbers);
    *table = (phl_pair_table){0};
}
