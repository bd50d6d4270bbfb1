#include "study/features/rows.h"

#include <string.h>

#include "base/memory.h"
#include "store/labels.h"
#include "study/features/split.h"
#include "study/features/targets.h"
#include "study/samples/columns.h"
#include "study/samples/sources.h"

typedef struct row_maker {
    const phl_diagram_set *set;
    const phl_catalogue *catalogue;
    phl_sample_table *table;
    const int64_t *samples;
} row_maker;

static const phl_sample *sample_of(const row_maker *maker, int64_t row) {
    return &maker->catalogue->samples[maker->samples[row]];
}

static bool read_split(const phl_catalogue *catalogue, int64_t row, int column, int8_t *split,
                       phl_error *error) {
    if (column < 0) {
        *split = PHL_SPLIT_UNSET;
        return true;
    }
    const char *text = phl_cell_text(catalogue, row, column);
    return phl_parse_split(text, split) ||
           PHL_FAIL(error, PHL_BAD_INPUT, "%s: line %lld: split must be train or test, not '%s'",
                    catalogue->sheet_path, (long long)phl_sheet_line(catalogue->sheet, row), text);
}

/* -1 also for a column with nothing in it. */
static int filled_column(const phl_catalogue *catalogue, const char *name) {
    int column = phl_find_column(catalogue, name);
    for (int64_t row = 0; column >= 0 && row < phl_row_count(catalogue); row++) {
        if (*phl_cell_text(catalogue, row, column) != '\0') {
            return column;
        }
    }
    return -1;
}

bool phl_check_split(const phl_catalogue *catalogue, phl_error *error) {
    int column = filled_column(catalogue, "split");
    bool ok = true;
    for (int64_t row = 0; ok && row < phl_row_count(catalogue); row++) {
        ok = read_split(catalogue, row, column, &(int8_t){0}, error);
    }
    return ok;
}

static bool copy_text(char **copy, const char *text, phl_error *error) {
    *copy = phl_copy_string(text, error);
    return *copy != NULL;
}

static bool fill_names(const row_maker *maker, phl_error *error) {
    const phl_diagram_set *set = maker->set;
    phl_sample_table *table = maker->table;
    int split_column = filled_column(maker->catalogue, "split");
    table->failed_count = set->count - table->count;
    bool ok = PHL_NEW_ZEROED(table->id, table->count, error) &&
              PHL_NEW(table->split, table->count, error) &&
              PHL_NEW_ZEROED(table->failed_id, table->failed_count, error) &&
              PHL_NEW_ZEROED(table->failed_reason, table->failed_count, error) &&
              PHL_NEW(table->failed_index, table->failed_count, error);
    for (int64_t i = 0, row = 0; ok && i < set->count; i++) {
        const phl_sample *sample = &maker->catalogue->samples[i];
        if (set->problems[i] != NULL) {
            table->failed_index[i - row] = i;
            ok = copy_text(&table->failed_id[i - row], sample->id, error) &&
                 copy_text(&table->failed_reason[i - row], set->problems[i], error);
        } else {
            ok = copy_text(&table->id[row], sample->id, error) &&
                 read_split(maker->catalogue, sample->row, split_column, &table->split[row], error);
            row++;
        }
    }
    return ok;
}

static bool read_numbers(const row_maker *maker, const char *name, double *values, int stride,
                         phl_error *error) {
    bool ok = true;
    for (int64_t row = 0; ok && row < maker->table->count; row++) {
        ok = phl_column_number(maker->catalogue, sample_of(maker, row),
                               &maker->set->properties[maker->samples[row]], name,
                               &values[row * stride], error);
    }
    return ok;
}

static bool fill_target(const row_maker *maker, phl_error *error) {
    phl_sample_table *table = maker->table;
    const char *name = phl_target_name(maker->set->recipe.settings);
    if (!phl_target_is_text(maker->set)) {
        return name == NULL || (PHL_NEW(table->target, table->count, error) &&
                                read_numbers(maker, name, table->target, 1, error));
    }
    const char **labels = NULL;
    bool ok = PHL_NEW(labels, table->count, error);
    for (int64_t row = 0; ok && row < table->count; row++) {
        labels[row] = phl_column_text(maker->catalogue, sample_of(maker, row),
                                      &maker->set->properties[maker->samples[row]], name);
    }
    ok = ok && phl_sample_table_set_classes(table, labels, error);
    free(labels);
    return ok;
}

static bool fill_covariates(const row_maker *maker, phl_error *error) {
    const phl_words *names = &maker->set->recipe.settings->covariates;
    phl_sample_table *table = maker->table;
    table->covariate_count = names->count;
    bool ok = PHL_NEW_ZEROED(table->covariate_names, names->count, error) &&
              PHL_NEW(table->covariates, table->count * names->count, error);
    for (int i = 0; ok && i < names->count; i++) {
        ok = copy_text(&table->covariate_names[i], names->items[i], error) &&
             read_numbers(maker, names->items[i], table->covariates + i, names->count, error);
    }
    return ok;
}

static bool number_labels(const row_maker *maker, const char *name, int64_t **numbers,
                          phl_error *error) {
    int column = filled_column(maker->catalogue, name);
    int64_t count = maker->table->count;
    const char **labels = NULL;
    if (column < 0 || !PHL_NEW(*numbers, count, error) || !PHL_NEW(labels, count, error)) {
        return column < 0;
    }
    for (int64_t row = 0; row < count; row++) {
        labels[row] = phl_cell_text(maker->catalogue, sample_of(maker, row)->row, column);
    }
    bool ok = phl_number_labels(labels, count, *numbers, error);
    free(labels);
    return ok;
}

static bool fill_blocks(const row_maker *maker, phl_error *error) {
    phl_sample_table *table = maker->table;
    int64_t scans = 0;
    for (int64_t i = 0; i < maker->catalogue->source_count; i++) {
        scans += maker->catalogue->sources[i].swept;
    }
    bool grouped = scans > 1 && table->group == NULL;
    bool ok = scans == 0 || (PHL_NEW(table->scan, table->count, error) &&
                             PHL_NEW(table->origin, 3 * table->count, error) &&
                             PHL_NEW(table->size, 3 * table->count, error) &&
                             (!grouped || PHL_NEW(table->group, table->count, error)));
    for (int64_t row = 0; ok && scans > 0 && row < table->count; row++) {
        const phl_sample *sample = sample_of(maker, row);
        table->scan[row] = sample->source;
        memcpy(table->origin + 3 * row, sample->origin, 3 * sizeof *table->origin);
        memcpy(table->size + 3 * row, sample->size, 3 * sizeof *table->size);
        if (grouped) {
            table->group[row] = sample->source;
        }
    }
    return ok;
}

bool phl_make_rows(const phl_diagram_set *set, phl_sample_table *table, int64_t **sample_of_row,
                   phl_error *error) {
    *table = (phl_sample_table){0};
    if (!PHL_NEW_ZEROED(*sample_of_row, set->count, error)) {
        return false;
    }
    for (int64_t i = 0; i < set->count; i++) {
        if (set->problems[i] == NULL) {
            (*sample_of_row)[table->count++] = i;
        }
    }
    row_maker maker = {
        .set = set, .catalogue = set->recipe.catalogue, .table = table, .samples = *sample_of_row};
    return fill_names(&maker, error) && fill_target(&maker, error) &&
           fill_covariates(&maker, error) && number_labels(&maker, "fold", &table->fold, error) &&
           number_labels(&maker, "group", &table->group, error) && fill_blocks(&maker, error) &&
           phl_assign_split(table, set->recipe.settings, error);
}
