#include "study/features/covariates.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "input/text/encoding.h"
#include "model/labels.h"
#include "study/features/descriptor_columns.h"
#include "study/features/targets.h"
#include "study/loading/columns.h"
#include "study/relations/relations.h"

enum { MOST_LEVELS = 1000 };

bool phl_read_levels(const phl_row_samples *rows, const char *name, phl_sample_table *levels,
                     phl_error *error) {
    const char **labels = phl_row_labels(rows, name, error);
    bool ok = labels != NULL && phl_sample_table_set_classes(levels, labels, error);
    free(labels);
    return ok;
}

/* A column of numbers gets no classes, and its values as the target. */
static bool read_column(const phl_row_samples *rows, const char *name, phl_sample_table *column,
                        phl_error *error) {
    column->count = rows->table->count;
    if (phl_covariate_is_text(rows->set, name)) {
        return phl_read_levels(rows, name, column, error) &&
               (column->class_count <= PHL_MIN(MOST_LEVELS, PHL_MAX(column->count / 2, 1)) ||
                PHL_FAIL(error, PHL_BAD_INPUT,
                         "covariates: '%s' has %d different texts in %" PRId64
                         " samples, such as '%s', too many to be levels",
                         name, column->class_count, column->count, column->class_names[0]));
    }
    bool ok = PHL_NEW(column->target, column->count, error);
    for (int64_t row = 0; ok && row < column->count; row++) {
        ok = phl_column_number(rows->set->views.catalogue, phl_sample_of(rows, row),
                               phl_properties_of(rows, row), name, &column->target[row], error);
    }
    return ok;
}

static bool place_column(const phl_sample_table *column, const char *name, int first,
                         phl_sample_table *table, phl_error *error) {
    bool is_text = column->class_count > 0;
    for (int level = 0; level < PHL_MAX(column->class_count, 1); level++) {
        table->covariate_names[first + level] = phl_format(
            error, "%s%s%s", name, is_text ? "=" : "", is_text ? column->class_names[level] : "");
        if (table->covariate_names[first + level] == NULL) {
            return false;
        }
        for (int64_t row = 0; row < table->count; row++) {
            table->covariates[row * table->covariate_count + first + level] =
                is_text ? column->target[row] == level : column->target[row];
        }
    }
    return true;
}

/* What one word of `covariates` stands for: a column, or else some descriptors. */
typedef struct covariate {
    phl_sample_table column;
    phl_descriptor_columns built_in;
} covariate;

static int width_of(const covariate *item) {
    return item->built_in.count > 0 ? (int)item->built_in.count
                                    : PHL_MAX(item->column.class_count, 1);
}

bool phl_fill_covariates(const phl_row_samples *rows, phl_error *error) {
    const phl_words *names = &rows->set->views.settings->covariates;
    phl_sample_table *table = rows->table;
    covariate *items = NULL;
    int width = 0;
    bool ok = PHL_NEW_ZEROED(items, names->count, error);
    for (int i = 0; ok && i < names->count; i++) {
        int built_in = phl_covariate_built_in(rows->set, names->items[i]);
        ok = built_in >= 0 ? phl_list_covariate_columns(rows, (phl_built_in)built_in,
                                                        &items[i].built_in, error)
                           : read_column(rows, names->items[i], &items[i].column, error);
        width += width_of(&items[i]);
    }
    table->covariate_count = width;
    ok = ok && PHL_NEW_ZEROED(table->covariate_names, width, error) &&
         PHL_NEW(table->covariates, table->count * width, error);
    for (int i = 0, first = 0; items != NULL && i < names->count; i++) {
        ok = ok &&
             (items[i].built_in.count > 0
                  ? phl_place_descriptors(rows, &items[i].built_in, table->covariate_names + first,
                                          table->covariates + first, width, error)
                  : place_column(&items[i].column, names->items[i], first, table, error));
        first += width_of(&items[i]);
        phl_sample_table_free(&items[i].column);
        free(items[i].built_in.items);
    }
    free(items);
    return ok;
}

/* Sets the column's indicators, which start at `*next`, and moves past them. */
static bool indicate_level(const phl_sample_table *table, const char *column, const char *text,
                           int *next, double *values) {
    bool known = false;
    for (const char *level; *next < table->covariate_count &&
                            (level = phl_indicated_level(table->covariate_names[*next], column));) {
        bool matches = !known && text != NULL && phl_is_same_text(level, text);
        values[(*next)++] = matches;
        known = known || matches;
    }
    return known;
}

static bool read_column_of(const phl_sample_table *table, const char *column,
                           const phl_new_sample *sample, int *next, double *values,
                           phl_error *error) {
    const phl_catalogue *catalogue = sample->views->catalogue;
    const char *name = table->covariate_names[*next];
    if (phl_indicated_level(name, column) == NULL) {
        return phl_column_number(catalogue, sample->sample, sample->properties, name,
                                 &values[(*next)++], error);
    }
    const char *text = phl_column_text(catalogue, sample->sample, sample->properties, column);
    return indicate_level(table, column, text, next, values) ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "%s: its %s is '%s', but the model knows only the levels it was fitted on, "
                    "such as '%s'",
                    sample->sample->id, column, text != NULL ? text : "",
                    phl_indicated_level(name, column));
}

/* Sets the built-in's columns, if they start at `*next`, and moves past them. */
static bool read_built_in(const phl_sample_table *table, const char *word,
                          const phl_new_sample *sample, int *next, double *values,
                          phl_error *error) {
    int built_in = phl_find_built_in(word);
    phl_descriptor_column column;
    for (; built_in >= 0 && *next < table->covariate_count &&
           phl_parse_descriptor_column(sample->views, (phl_built_in)built_in,
                                       table->covariate_names[*next], &column);
         ++*next) {
        const phl_buffer *own = &sample->descriptors[column.view];
        values[*next] = phl_descriptor_value(&column, phl_read_descriptors(own->bytes, own->size));
        if (!isfinite(values[*next])) {
            return PHL_FAIL(error, PHL_BAD_INPUT,
                            "%s: the model needs its %s, which takes a cell and, for a mass, "
                            "species that are elements",
                            sample->sample->id, table->covariate_names[*next]);
        }
    }
    return true;
}

bool phl_read_covariates(const phl_sample_table *table, const phl_new_sample *sample,
                         double *values, phl_error *error) {
    const phl_words *words = &sample->views->settings->covariates;
    bool ok = true;
    for (int i = 0, next = 0; ok && next < table->covariate_count; i++) {
        const char *word = i < words->count ? words->items[i] : table->covariate_names[next];
        int first = next;
        ok = read_built_in(table, word, sample, &next, values, error) &&
             (next > first || read_column_of(table, word, sample, &next, values, error));
    }
    return ok;
}
