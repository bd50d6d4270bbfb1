#include "fit/halves.h"

#include "base/memory.h"

/* Groups of mixed classes would be ordered by their shares, and so give one half every time. */
static bool shuffle_units(const phl_problem *problem, int64_t index, phl_units *units,
                          phl_error *error) {
    const phl_sample_table *table = &problem->table;
    bool grouped = problem->independence.count < table->count;
    phl_sample_table loose = {.count = table->count,
                              .target = table->target,
                              .group = grouped ? problem->independence.group : NULL};
    phl_random random = phl_random_stream(problem->settings->seed, PHL_SUBSAMPLE_STREAM + index);
    return phl_units_create(&loose, phl_training_rows(problem), 2,
                            table->class_count > 0 && !grouped, random, units, error);
}

/* Marks the unit's classes as seen, and says whether any was new. */
static bool brings_class(const phl_sample_table *table, const phl_units *units, int64_t unit,
                         bool *seen) {
    bool is_new = false;
    for (int64_t i = units->starts[unit]; table->class_count > 0 && i < units->starts[unit + 1];
         i++) {
        int label = (int)table->target[units->rows[i]];
        is_new = is_new || !seen[label];
        seen[label] = true;
    }
    return is_new;
}

static bool take_units(const phl_problem *problem, int64_t index, phl_row_list *half,
                       phl_error *error) {
    phl_units units = {0};
    bool *seen = NULL;
    bool ok = PHL_NEW_ZEROED(seen, problem->table.class_count, error) &&
              shuffle_units(problem, index, &units, error);
    bool taken = false;
    for (int64_t unit = 0; ok && unit < units.count; unit++) {
        taken = brings_class(&problem->table, &units, unit, seen) || !taken;
        for (int64_t i = units.starts[unit]; taken && i < units.starts[unit + 1]; i++) {
            half->rows[half->count++] = units.rows[i];
        }
    }
    free(seen);
    phl_units_free(&units);
    return ok;
}

bool phl_halves_create(const phl_problem *problem, phl_halves *halves, phl_error *error) {
    *halves = (phl_halves){.problem = problem};
    if (problem->objective.loss != PHL_SQUARED_ERROR || !phl_is_tall(problem)) {
        return true;
    }
    phl_units units = {0};
    bool ok = PHL_NEW_ZEROED(halves->pools, problem->table.count, error) &&
              shuffle_units(problem, 0, &units, error);
    halves->pool_count = (int)PHL_MIN(units.count, PHL_MOST_POOLS);
    for (int64_t unit = 0; ok && unit < units.count; unit++) {
        for (int64_t i = units.starts[unit]; i < units.starts[unit + 1]; i++) {
            halves->pools[units.rows[i]] = (uint8_t)(1U << unit % PHL_MOST_POOLS);
        }
    }
    phl_units_free(&units);
    return ok;
}

uint8_t phl_pools_of_half(const phl_halves *halves, int64_t index) {
    phl_random random =
        phl_random_stream(halves->problem->settings->seed, PHL_SUBSAMPLE_STREAM + 1 + index);
    unsigned taken = 0;
    while (__builtin_popcount(taken) < (halves->pool_count + 1) / 2) {
        taken |= 1U << phl_random_below(&random, halves->pool_count);
    }
    return (uint8_t)taken;
}

bool phl_half_rows(const phl_halves *halves, int64_t index, phl_row_list *half, phl_error *error) {
    const phl_problem *problem = halves->problem;
    *half = (phl_row_list){0};
    if (!PHL_NEW(half->rows, problem->folds.training.count, error)) {
        return false;
    }
    if (halves->pool_count == 0) {
        return take_units(problem, index, half, error);
    }
    uint8_t taken = phl_pools_of_half(halves, index);
    for (int64_t row = 0; row < problem->table.count; row++) {
        if ((halves->pools[row] & taken) != 0) {
            half->rows[half->count++] = row;
        }
    }
    return true;
}
