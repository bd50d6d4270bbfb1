#include "study/features/descriptor_columns.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "study/loading/columns.h"

static const char fraction_prefix[] = "fraction.";

/* What follows `start` in the text, or NULL. */
static const char *after(const char *text, const char *start) {
    return text != NULL && strncmp(text, start, strlen(start)) == 0 ? text + strlen(start) : NULL;
}

int phl_find_built_in(const char *word) {
    const char *bare = after(word, PHL_BUILT_IN_PREFIX);
    for (int i = 0; i < PHL_BUILT_IN_COUNT; i++) {
        if (strcasecmp(bare != NULL ? bare : word, phl_built_in_names[i]) == 0) {
            return i;
        }
    }
    return -1;
}

int phl_covariate_built_in(const phl_diagram_set *set, const char *word) {
    int found = phl_find_column(set->views.catalogue, word) < 0 ? phl_find_built_in(word) : -1;
    for (int64_t i = 0; found >= 0 && set->properties != NULL && i < set->count; i++) {
        found = phl_find_property(&set->properties[i], word) == NULL ? found : -1;
    }
    return found;
}

double phl_descriptor_value(const phl_descriptor_column *column, phl_descriptors descriptors) {
    if (column->species == NULL) {
        /* Nothing is left of a block that lies outside the mask. */
        bool is_empty =
            column->descriptor < PHL_TOTAL_POINTS && isnan(descriptors.values[column->descriptor]);
        return is_empty ? 0 : descriptors.values[column->descriptor];
    }
    for (phl_species_count species = {0}; phl_next_species(&descriptors, &species);) {
        if (species.count > 0 && strcmp(species.name, column->species) == 0) {
            return (double)species.count /
                   (column->is_fraction ? descriptors.values[PHL_TOTAL_POINTS] : 1);
        }
    }
    return 0;
}

static phl_descriptors descriptors_of(const phl_row_samples *rows, int view, int64_t row) {
    return phl_descriptors_of(&rows->set->of_view[view], rows->sample_of_row[row]);
}

static double value_at(const phl_row_samples *rows, const phl_descriptor_column *column,
                       int64_t row) {
    return phl_descriptor_value(column, descriptors_of(rows, column->view, row));
}

static bool add_column(phl_descriptor_columns *columns, phl_descriptor_column column,
                       phl_error *error) {
    if (!PHL_RESERVE(columns->items, columns->capacity, columns->count + 1, error)) {
        return false;
    }
    columns->items[columns->count++] = column;
    return true;
}

/* A descriptor of grids applies if any sample has it, and one of points only if all have. */
static bool applies(const phl_row_samples *rows, int view, int descriptor) {
    bool needs_all = descriptor >= PHL_TOTAL_POINTS;
    for (int64_t row = 0; row < rows->table->count; row++) {
        bool known = isfinite(descriptors_of(rows, view, row).values[descriptor]);
        if (known != needs_all) {
            return known;
        }
    }
    return needs_all;
}

static bool repeats(const phl_row_samples *rows, const phl_descriptor_columns *columns,
                    const phl_descriptor_column *column) {
    for (int64_t i = 0; i < columns->count; i++) {
        bool same =
            columns->items[i].species == NULL && columns->items[i].descriptor == column->descriptor;
        for (int64_t row = 0; same && row < rows->table->count; row++) {
            same = value_at(rows, &columns->items[i], row) == value_at(rows, column, row);
        }
        if (same) {
            return true;
        }
    }
    return false;
}

/* Views with one foreground, or with the same grey values, give a column once. */
static bool add_fixed(const phl_row_samples *rows, int view, int descriptor,
                      phl_descriptor_columns *columns, phl_error *error) {
    phl_descriptor_column column = {.view = view, .descriptor = descriptor};
    return !rows->set->views.items[view].describes || !applies(rows, view, descriptor) ||
           repeats(rows, columns, &column) || add_column(columns, column, error);
}

static bool add_species(const phl_diagram_set *set, bool as_fractions,
                        phl_descriptor_columns *columns, phl_error *error) {
    bool ok = true;
    for (int i = 0; ok && i < set->species_count; i++) {
        ok = add_column(columns,
                        (phl_descriptor_column){set->views.leading, PHL_TOTAL_POINTS,
                                                set->species[i], as_fractions},
                        error);
    }
    return ok;
}

/* Of the surfaces that face an axis, a covariate takes the one that faces the flow. The counts of
 * the species add up to their total, and the volume per atom says what its inverse does. */
static bool serves_as_covariate(const phl_row_samples *rows, int view, int descriptor) {
    if (descriptor >= PHL_SURFACE_X && descriptor <= PHL_SURFACE_Z) {
        return phl_view_config(&rows->set->views, view)->settings->through ==
               descriptor - PHL_SURFACE_X;
    }
    if (descriptor == PHL_NUMBER_DENSITY) {
        return rows->set->views.items[view].describes && !applies(rows, view, PHL_MASS_DENSITY);
    }
    return descriptor != PHL_TOTAL_POINTS || rows->set->species_count == 0;
}

bool phl_list_covariate_columns(const phl_row_samples *rows, phl_built_in built_in,
                                phl_descriptor_columns *columns, phl_error *error) {
    static const char *const needs[] = {
        [PHL_BUILT_IN_MINKOWSKI] = "two-valued images, phase or threshold",
        [PHL_BUILT_IN_HISTOGRAM] = "images of grey values",
        [PHL_BUILT_IN_COMPOSITION] = "points",
        [PHL_BUILT_IN_DENSITY] = "points with a cell, in every sample"};
    const phl_views *views = &rows->set->views;
    bool ok = true;
    for (int view = 0; view < views->count; view++) {
        for (int i = 0; ok && i < PHL_DESCRIPTOR_COUNT; i++) {
            ok = phl_descriptor_table[i].built_in != built_in ||
                 !serves_as_covariate(rows, view, i) || add_fixed(rows, view, i, columns, error);
        }
    }
    bool as_fractions = phl_leading_config(views)->settings->normalise != PHL_AUTO;
    return ok &&
           (built_in != PHL_BUILT_IN_COMPOSITION ||
            add_species(rows->set, as_fractions, columns, error)) &&
           (columns->count > 0 || PHL_FAIL(error, PHL_BAD_SETTINGS, "covariates: %s needs %s",
                                           phl_built_in_names[built_in], needs[built_in]));
}

static char *name_of(const phl_views *views, const phl_descriptor_column *column,
                     phl_error *error) {
    const phl_descriptor_row *row = &phl_descriptor_table[column->descriptor];
    const char *view =
        row->built_in == PHL_BUILT_IN_MINKOWSKI ? phl_view_config(views, column->view)->view : NULL;
    return phl_format(error, "%s%s%s.%s%s", view != NULL ? view : "", view != NULL ? "." : "",
                      phl_built_in_names[row->built_in], column->is_fraction ? fraction_prefix : "",
                      column->species != NULL ? column->species : row->name);
}

static bool parse_in_view(const phl_views *views, int view, phl_built_in built_in, const char *name,
                          phl_descriptor_column *column) {
    const phl_diagram_config *config = phl_view_config(views, view);
    bool names_view = built_in == PHL_BUILT_IN_MINKOWSKI && config->view != NULL;
    const char *rest = names_view ? after(after(name, config->view), ".") : name;
    rest = after(after(rest, phl_built_in_names[built_in]), ".");
    for (int i = 0; rest != NULL && i < PHL_DESCRIPTOR_COUNT; i++) {
        if (phl_descriptor_table[i].built_in == built_in &&
            strcmp(rest, phl_descriptor_table[i].name) == 0) {
            *column = (phl_descriptor_column){.view = views->items[view].first, .descriptor = i};
            return true;
        }
    }
    const char *species = after(rest, fraction_prefix);
    *column = (phl_descriptor_column){view, PHL_TOTAL_POINTS, species != NULL ? species : rest,
                                      species != NULL};
    return rest != NULL && built_in == PHL_BUILT_IN_COMPOSITION;
}

bool phl_parse_descriptor_column(const phl_views *views, phl_built_in built_in, const char *name,
                                 phl_descriptor_column *column) {
    /* A view by phase has no histogram. */
    for (int view = 0; view < views->count; view++) {
        const phl_diagram_config *config = phl_view_config(views, view);
        bool has_greys =
            !config->filtration->segments || phl_is_given(&config->settings->threshold);
        if ((built_in != PHL_BUILT_IN_HISTOGRAM ||
             (has_greys && !phl_is_given(&config->settings->phase))) &&
            parse_in_view(views, view, built_in, name, column)) {
            return true;
        }
    }
    return false;
}

bool phl_place_descriptors(const phl_row_samples *rows, const phl_descriptor_columns *columns,
                           char **names, double *values, int stride, phl_error *error) {
    for (int64_t i = 0; i < columns->count; i++) {
        names[i] = name_of(&rows->set->views, &columns->items[i], error);
        if (names[i] == NULL) {
            return false;
        }
    }
    for (int64_t row = 0; row < rows->table->count; row++) {
        for (int64_t i = 0; i < columns->count; i++) {
            values[row * stride + i] = value_at(rows, &columns->items[i], row);
        }
    }
    return true;
}

static bool varies(const phl_row_samples *rows, const phl_descriptor_column *column) {
    for (int64_t row = 1; row < rows->table->count; row++) {
        if (value_at(rows, column, row) != value_at(rows, column, 0)) {
            return true;
        }
    }
    return false;
}

static bool list_baseline_columns(const phl_row_samples *rows, phl_descriptor_columns *columns,
                                  phl_error *error) {
    bool ok = true;
    for (int view = 0; view < rows->set->views.count; view++) {
        for (int i = 0; ok && i < PHL_DESCRIPTOR_COUNT; i++) {
            ok = add_fixed(rows, view, i, columns, error);
        }
    }
    phl_descriptor_column total = {.view = rows->set->views.leading,
                                   .descriptor = PHL_TOTAL_POINTS};
    ok = ok && add_species(rows->set, false, columns, error) &&
         (rows->set->species_count == 0 || !varies(rows, &total) ||
          add_species(rows->set, true, columns, error));
    int64_t kept = 0;
    for (int64_t i = 0; ok && i < columns->count; i++) {
        columns->items[kept] = columns->items[i];
        kept += varies(rows, &columns->items[i]);
    }
    columns->count = kept;
    return ok;
}

/* Images grow with their sample, while the descriptors of a grid do not. */
static bool needs_size(const phl_row_samples *rows) {
    const double *sizes = phl_leading_diagrams(rows->set)->sizes;
    bool differ = false;
    for (int64_t row = 1; row < rows->table->count; row++) {
        differ = differ || sizes[rows->sample_of_row[row]] != sizes[rows->sample_of_row[0]];
    }
    return differ && phl_takes_grid(phl_leading_config(&rows->set->views)->filtration);
}

bool phl_fill_descriptors(const phl_row_samples *rows, phl_error *error) {
    phl_sample_table *table = rows->table;
    phl_descriptor_columns columns = {0};
    bool with_size = needs_size(rows);
    bool ok = list_baseline_columns(rows, &columns, error);
    int width = table->descriptor_count = (int)columns.count + with_size;
    ok = ok && PHL_NEW_ZEROED(table->descriptor_names, width, error) &&
         PHL_NEW(table->descriptors, table->count * width, error) &&
         phl_place_descriptors(rows, &columns, table->descriptor_names, table->descriptors, width,
                               error);
    free(columns.items);
    if (!ok || !with_size) {
        return ok;
    }
    for (int64_t row = 0; row < table->count; row++) {
        table->descriptors[(row + 1) * width - 1] =
            phl_leading_diagrams(rows->set)->sizes[rows->sample_of_row[row]];
    }
    table->descriptor_names[width - 1] = phl_copy_string("size", error);
    return table->descriptor_names[width - 1] != NULL;
}
