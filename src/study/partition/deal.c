#include "study/partition/deal.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "study/partition/overlap.h"

/* Orders `rows` by column[stride * row], keeping the order of equals. */
static bool sort_rows(int64_t *rows, int64_t count, const int64_t *column, int stride,
                      phl_error *error) {
    phl_keyed *entries = NULL;
    bool ok = PHL_NEW(entries, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        entries[i] = (phl_keyed){(uint64_t)column[stride * rows[i]], rows[i]};
    }
    ok = ok && phl_sort_keyed(entries, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        rows[i] = entries[i].item;
    }
    free(entries);
    return ok;
}

static bool spans_groups(const phl_sample_table *table, phl_rows rows) {
    for (int64_t i = 1; table->group != NULL && i < rows.count; i++) {
        if (table->group[rows.indices[i]] != table->group[rows.indices[0]]) {
            return true;
        }
    }
    return false;
}

static bool choose_kind(const phl_sample_table *table, phl_rows rows, phl_unit_kind *kind,
                        phl_error *error) {
    *kind = spans_groups(table, rows) ? PHL_GROUPS : PHL_SINGLE_SAMPLES;
    if (*kind == PHL_GROUPS) {
        return true;
    }
    bool *touched = NULL;
    bool ok =
        PHL_NEW(touched, rows.count, error) && phl_mark_overlaps(table, rows, rows, touched, error);
    for (int64_t i = 0; ok && i < rows.count; i++) {
        *kind = touched[i] ? PHL_SLABS : *kind;
    }
    free(touched);
    return ok;
}

/* Slabs lie across the axis that is the most blocks long, where a cut wastes the fewest. */
static int longest_axis(const phl_sample_table *table, phl_rows rows) {
    int longest = 0;
    double lengths[3];
    for (int axis = 0; axis < 3; axis++) {
        int64_t low = INT64_MAX;
        int64_t high = 0;
        int64_t size = 1;
        for (int64_t i = 0; i < rows.count; i++) {
            low = PHL_MIN(low, table->origin[3 * rows.indices[i] + axis]);
            high = PHL_MAX(high, table->origin[3 * rows.indices[i] + axis]);
            size = PHL_MAX(size, table->size[3 * rows.indices[i] + axis]);
        }
        lengths[axis] = (double)(high - low) / (double)size;
        longest = lengths[axis] >= lengths[longest] ? axis : longest;
    }
    return longest;
}

/* Starts a slab wherever the scan changes, or the origin on one of `depth` axes. */
static void cut_slabs(const phl_sample_table *table, int64_t row_count, int first_axis, int depth,
                      phl_units *units) {
    const int64_t *rows = units->rows;
    units->count = 0;
    for (int64_t i = 0; i < row_count; i++) {
        bool fresh = i == 0 || table->scan[rows[i]] != table->scan[rows[i - 1]];
        for (int level = 0; !fresh && level < depth; level++) {
            int axis = (first_axis + level) % 3;
            fresh = table->origin[3 * rows[i] + axis] != table->origin[3 * rows[i - 1] + axis];
        }
        if (fresh) {
            units->starts[units->count++] = i;
        }
    }
    units->starts[units->count] = row_count;
}

static bool form_slabs(const phl_sample_table *table, phl_rows rows, int64_t part_count,
                       phl_units *units, phl_error *error) {
    int axis = longest_axis(table, rows);
    bool ok = true;
    for (int level = 2; ok && level >= 0; level--) {
        ok = sort_rows(units->rows, rows.count, table->origin + (axis + level) % 3, 3, error);
    }
    ok = ok && sort_rows(units->rows, rows.count, table->scan, 1, error);
    for (int depth = 1; ok && depth <= 3 && (depth == 1 || units->count < part_count); depth++) {
        cut_slabs(table, rows.count, axis, depth, units);
    }
    return ok;
}

/* A negative group is none. */
static bool form_groups(const phl_sample_table *table, int64_t row_count, phl_units *units,
                        phl_error *error) {
    const int64_t *group = units->kind == PHL_GROUPS ? table->group : NULL;
    const int64_t *rows = units->rows;
    if (group != NULL && !sort_rows(units->rows, row_count, group, 1, error)) {
        return false;
    }
    for (int64_t i = 0; i < row_count; i++) {
        if (group == NULL || i == 0 || group[rows[i]] < 0 || group[rows[i]] != group[rows[i - 1]]) {
            units->starts[units->count++] = i;
        }
    }
    units->starts[units->count] = row_count;
    return true;
}

static int64_t unit_size(const phl_units *units, int64_t unit) {
    return units->starts[unit + 1] - units->starts[unit];
}

static double mean_target(const double *target, const phl_units *units, int64_t unit) {
    double sum = 0;
    for (int64_t i = units->starts[unit]; i < units->starts[unit + 1]; i++) {
        sum += target[units->rows[i]];
    }
    return sum / (double)unit_size(units, unit);
}

/* Shuffles the units and then, unless `target` is NULL, sorts them by its mean. */
static bool order_units(const double *target, phl_random random, phl_units *units,
                        phl_error *error) {
    phl_units ordered = {.kind = units->kind, .count = units->count};
    phl_keyed *order = NULL;
    bool ok = PHL_NEW(order, units->count, error) &&
              PHL_NEW(ordered.rows, units->starts[units->count], error) &&
              PHL_NEW_ZEROED(ordered.starts, units->count + 1, error);
    for (int64_t unit = 0; ok && unit < units->count; unit++) {
        order[unit] = (phl_keyed){phl_random_bits(&random), unit};
    }
    ok = ok && phl_sort_keyed(order, units->count, error);
    for (int64_t i = 0; ok && target != NULL && i < units->count; i++) {
        order[i].key = phl_double_key(mean_target(target, units, order[i].item));
    }
    ok = ok && phl_sort_keyed(order, units->count, error);
    for (int64_t i = 0; ok && i < units->count; i++) {
        int64_t size = unit_size(units, order[i].item);
        memcpy(ordered.rows + ordered.starts[i], units->rows + units->starts[order[i].item],
               size * sizeof *ordered.rows);
        ordered.starts[i + 1] = ordered.starts[i] + size;
    }
    free(order);
    phl_units_free(units);
    *units = ordered;
    return ok;
}

bool phl_units_create(const phl_sample_table *table, phl_rows rows, int64_t part_count,
                      bool stratified, phl_random random, phl_units *units, phl_error *error) {
    *units = (phl_units){0};
    if (!choose_kind(table, rows, &units->kind, error) ||
        !PHL_NEW(units->rows, rows.count, error) ||
        !PHL_NEW(units->starts, rows.count + 1, error)) {
        return false;
    }
    memcpy(units->rows, rows.indices, rows.count * sizeof *units->rows);
    if (units->kind == PHL_SLABS) {
        return form_slabs(table, rows, part_count, units, error);
    }
    return form_groups(table, rows.count, units, error) &&
           order_units(stratified ? table->target : NULL, random, units, error);
}

void phl_units_free(phl_units *units) {
    free(units->rows);
    free(units->starts);
    *units = (phl_units){0};
}

static void give(const phl_units *units, int64_t unit, int64_t owner, int64_t *part) {
    for (int64_t i = units->starts[unit]; i < units->starts[unit + 1]; i++) {
        part[units->rows[i]] = owner;
    }
}

/* A unit is taken when that brings the count closer to what is due. Slabs owe all of it at the
 * start; other units owe it bit by bit, which spreads it over the strata. */
void phl_deal_fraction(const phl_units *units, double fraction, int64_t *part) {
    double total = (double)units->starts[units->count];
    double taken = 0;
    bool more_slabs = true;
    for (int64_t unit = 0; unit < units->count; unit++) {
        double size = (double)unit_size(units, unit);
        double due =
            fraction * (units->kind == PHL_SLABS ? total : (double)units->starts[unit + 1]);
        bool take = more_slabs && taken + size / 2 < due && taken + size < total;
        more_slabs = take || units->kind != PHL_SLABS;
        taken += take ? size : 0;
        give(units, unit, take, part);
    }
    if (taken == 0 && units->count > 1 && fraction * total >= 0.5) {
        give(units, 0, 1, part);
    }
}

static void deal_runs(const phl_units *units, int64_t fold_count, int64_t *part) {
    double fold_size = (double)units->starts[units->count] / (double)fold_count;
    int64_t fold = -1;
    for (int64_t unit = 0; unit < units->count; unit++) {
        double middle = (double)(units->starts[unit] + units->starts[unit + 1]) / 2;
        bool needed_for_the_rest = units->count - unit < fold_count - fold;
        if (fold < fold_count - 1 &&
            (needed_for_the_rest || middle > (double)(fold + 1) * fold_size)) {
            fold++;
        }
        give(units, unit, fold, part);
    }
}

bool phl_deal_folds(const phl_units *units, int64_t fold_count, int64_t *part, phl_error *error) {
    if (units->kind == PHL_SLABS) {
        deal_runs(units, fold_count, part);
        return true;
    }
    int64_t *sizes = NULL;
    if (!PHL_NEW_ZEROED(sizes, fold_count, error)) {
        return false;
    }
    for (int64_t unit = 0; unit < units->count; unit++) {
        int64_t smallest = 0;
        for (int64_t fold = 1; fold < fold_count; fold++) {
            smallest = sizes[fold] < sizes[smallest] ? fold : smallest;
        }
        sizes[smallest] += unit_size(units, unit);
        give(units, unit, smallest, part);
    }
    free(sizes);
    return true;
}

bool phl_rows_on_side(const phl_sample_table *table, int side, int64_t **rows, int64_t *count,
                      phl_error *error) {
    *count = 0;
    if (!PHL_NEW(*rows, table->count, error)) {
        return false;
    }
    for (int64_t row = 0; row < table->count; row++) {
        if (table->split[row] == side) {
            (*rows)[(*count)++] = row;
        }
    }
    return true;
}
