#include "study/features/targets.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/spelling.h"
#include "model/labels.h"
#include "runtime/log.h"
#include "study/catalogue/catalogue.h"
#include "study/catalogue/sample_errors.h"
#include "study/features/descriptor_columns.h"
#include "study/loading/columns.h"
#include "study/loading/load.h"
#include "study/relations/relations.h"

static const phl_buffer no_properties;

const char *phl_target_name(const phl_settings *settings) {
    return settings->target_volume != NULL ? "target_volume" : settings->target;
}

static const phl_buffer *properties_of(const phl_diagram_set *set, int64_t sample) {
    return set->properties != NULL ? &set->properties[sample] : &no_properties;
}

static bool holds_text(const phl_diagram_set *set, const char *name, bool classifies) {
    const phl_catalogue *catalogue = set->views.catalogue;
    int64_t numbers = 0;
    int64_t labels = 0;
    for (int64_t i = 0; name != NULL && i < set->count; i++) {
        const phl_sample *sample = &catalogue->samples[i];
        const char *text = phl_column_text(catalogue, sample, properties_of(set, i), name);
        if (set->errors[i] == NULL && text != NULL && *text != '\0' && !phl_marks_missing(text)) {
            *(phl_column_is_number(catalogue, sample, properties_of(set, i), name) ? &numbers
                                                                                   : &labels) += 1;
        }
    }
    /* A few words among numbers, such as "failed", are slips rather than classes. */
    return classifies ? labels > 0 : labels > 0 && labels >= numbers;
}

/* Classes such as "300 K" and "400 K" keep their names. */
static bool names_classes(const phl_catalogue *catalogue, const char *name, bool classifies) {
    int column = name != NULL ? phl_find_column(catalogue, name) : -1;
    if (column < 0 || *phl_sheet_column_unit(catalogue->sheet, column) == '\0') {
        return false;
    }
    const char *seen[2] = {"", ""};
    for (int64_t row = 0; !classifies && row < phl_row_count(catalogue); row++) {
        const char *text = phl_cell_text(catalogue, row, column);
        int slot = *seen[0] == '\0' || strcmp(text, seen[0]) == 0 ? 0 : 1;
        if (*text != '\0' && *seen[slot] != '\0' && strcmp(text, seen[slot]) != 0) {
            return false;
        }
        seen[slot] = *text != '\0' ? text : seen[slot];
    }
    return classifies || *seen[1] != '\0';
}

bool phl_target_is_text(const phl_diagram_set *set) {
    const phl_settings *settings = set->views.settings;
    const char *name = phl_target_name(settings);
    bool classifies = settings->model == PHL_SET_LOGISTIC || settings->model == PHL_SET_SVM;
    return holds_text(set, name, classifies) ||
           (settings->model != PHL_SET_LINEAR &&
            names_classes(set->views.catalogue, name, classifies));
}

bool phl_covariate_is_text(const phl_diagram_set *set, const char *name) {
    return holds_text(set, name, false);
}

static bool unknown_name(const phl_catalogue *catalogue, const char *key, const char *name,
                         phl_error *error) {
    if (catalogue->sheet == NULL) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "%s: %s has no value named '%s'", key,
                        catalogue->sources[0].path, name);
    }
    char advice[PHL_NOTE_SIZE] = "its columns are";
    const char *nearest = NULL;
    int least = PHL_MAX((int)strlen(name) / 3, 2) + 1;
    for (int column = 0; column < phl_sheet_column_count(catalogue->sheet); column++) {
        const char *known = phl_sheet_column_name(catalogue->sheet, column);
        int distance = phl_spelling_distance(name, strlen(name), known);
        nearest = distance < least ? known : nearest;
        least = PHL_MIN(distance, least);
        phl_append_format(advice, sizeof advice, "%s '%s'", column > 0 ? "," : "", known);
    }
    if (nearest != NULL) {
        snprintf(advice, sizeof advice, "did you mean '%s'?", nearest);
    }
    return PHL_FAIL(error, PHL_BAD_SETTINGS, "%s: %s has no column '%s'; %s", key,
                    catalogue->sheet_path, name, advice);
}

/* Of the first sample that loads; `known` stays false if none of the first few does. */
static bool first_properties(const phl_diagram_set *set, phl_buffer *properties, bool *known,
                             phl_error *error) {
    enum { MOST_TRIES = 8 };
    const phl_diagram_config *config = phl_leading_config(&set->views);
    if (phl_takes_grid(config->filtration)) {
        bool segmented = config->filtration->segments || phl_names_foreground(config->settings);
        phl_loaded_sample typical = {.is_grid = true,
                                     .profile.segmented = segmented,
                                     .target_mean =
                                         config->settings->target_volume != NULL ? 0 : NAN};
        phl_sample_properties(&typical, properties);
        *known = true;
    }
    phl_loader loader = {.config = config, .threads = 1};
    bool ok = true;
    for (int64_t i = 0; ok && !*known && i < set->count && i < MOST_TRIES; i++) {
        phl_loaded_sample loaded;
        *known = phl_load_sample(&loader, i, &loaded, error);
        ok = *known || error->status == PHL_BAD_INPUT;
        if (*known) {
            phl_sample_properties(&loaded, properties);
        }
        phl_loaded_sample_free(&loaded);
    }
    phl_loader_close(&loader);
    return ok && phl_buffer_check(properties, error);
}

static bool check_names(const phl_diagram_set *set, phl_error *error) {
    const phl_catalogue *catalogue = set->views.catalogue;
    const phl_settings *settings = set->views.settings;
    phl_buffer properties = {0};
    bool known = false;
    bool ok = true;
    for (int i = -2; ok && i < settings->covariates.count; i++) {
        const char *name = i == -2   ? phl_target_name(settings)
                           : i == -1 ? phl_group_column(settings)
                                     : settings->covariates.items[i];
        if (name == NULL || phl_find_column(catalogue, name) >= 0 ||
            (i >= 0 && phl_find_built_in(name) >= 0)) {
            continue;
        }
        ok = known || first_properties(set, &properties, &known, error);
        if (ok && known &&
            phl_column_text(catalogue, catalogue->samples, &properties, name) == NULL) {
            const char *key = i == -2 ? "target" : i == -1 ? "group_by" : "covariates";
            ok = strcmp(name, "foreground_fraction") == 0
                     ? PHL_FAIL(
                           error, PHL_BAD_SETTINGS,
                           "%s: foreground_fraction needs two-valued images, phase or threshold",
                           key)
                     : unknown_name(catalogue, key, name, error);
        }
    }
    phl_buffer_free(&properties);
    return ok;
}

static bool check_value(const phl_diagram_set *set, int64_t index, const char *name, bool is_text,
                        phl_error *error) {
    const phl_catalogue *catalogue = set->views.catalogue;
    const phl_sample *sample = &catalogue->samples[index];
    const phl_buffer *properties = properties_of(set, index);
    const char *text = phl_column_text(catalogue, sample, properties, name);
    bool missing = text == NULL || *text == '\0';
    if (set->properties == NULL &&
        (text == NULL ||
         (missing && !phl_takes_grid(phl_leading_config(&set->views)->filtration)))) {
        return true; /* the sample itself may yet supply it */
    }
    return (is_text && !missing && strcasecmp(text, "nan") != 0) ||
           phl_column_number(catalogue, sample, properties, name, &(double){0}, error);
}

static bool check_column(phl_diagram_set *set, const char *name, bool is_text, phl_error *error) {
    for (int64_t sample = 0; name != NULL && sample < set->count; sample++) {
        if (set->errors[sample] == NULL && !check_value(set, sample, name, is_text, error) &&
            !(set->views.settings->skip_bad &&
              phl_keep_sample_error(&set->errors[sample], error))) {
            return false;
        }
    }
    return true;
}

bool phl_check_values(phl_diagram_set *set, phl_error *error) {
    const phl_settings *settings = set->views.settings;
    bool ok = check_column(set, phl_target_name(settings), phl_target_is_text(set), error);
    for (int i = 0; ok && i < settings->covariates.count; i++) {
        const char *name = settings->covariates.items[i];
        ok = phl_covariate_built_in(set, name) >= 0 ||
             check_column(set, name, phl_covariate_is_text(set, name), error);
    }
    return ok;
}

static void note_shadowed_built_in(const phl_diagram_set *set, const char *name) {
    if (phl_find_built_in(name) >= 0 && phl_covariate_built_in(set, name) < 0) {
        phl_note("covariates: '%s' is the samples' own value; %s%s names the descriptors", name,
                 PHL_BUILT_IN_PREFIX, name);
    }
}

static void compare_with_headers(const phl_diagram_set *set, const char *name) {
    const phl_catalogue *catalogue = set->views.catalogue;
    int column = name != NULL ? phl_find_column(catalogue, name) : -1;
    int64_t given = 0;
    int64_t shadowed = 0;
    int64_t filled = 0;
    int64_t first_filled = 0;
    for (int64_t i = 0; column >= 0 && i < set->count; i++) {
        bool in_header = phl_find_property(&set->properties[i], name) != NULL;
        bool in_sheet = *phl_cell_text(catalogue, catalogue->samples[i].row, column) != '\0';
        given += set->errors[i] == NULL && in_sheet;
        shadowed += in_sheet && in_header;
        if (set->errors[i] == NULL && in_header && !in_sheet && filled++ == 0) {
            first_filled = i;
        }
    }
    if (given > 0 && filled > 0) {
        const phl_sample *sample = &catalogue->samples[first_filled];
        phl_warn("%s: '%s' comes from the sheet for %" PRId64
                 " sample%s, but from the file's header "
                 "for %" PRId64 " with an empty cell, such as %s on %s (%s); the two "
                 "may differ in unit, so fill in the cells or remove those rows",
                 catalogue->sheet_path, name, given, given == 1 ? "" : "s", filled, sample->id,
                 phl_sheet_place(catalogue->sheet, sample->row, column).text,
                 phl_find_property(&set->properties[first_filled], name));
    } else if (shadowed > 0) {
        phl_note("both the sheet and the samples themselves give '%s'; the sheet's is used", name);
    }
}

void phl_compare_sheet_with_headers(const phl_diagram_set *set) {
    const phl_settings *settings = set->views.settings;
    compare_with_headers(set, settings->target);
    for (int i = 0; i < settings->covariates.count; i++) {
        compare_with_headers(set, settings->covariates.items[i]);
        note_shadowed_built_in(set, settings->covariates.items[i]);
    }
}

bool phl_read_split(const phl_catalogue *catalogue, int64_t row, int column, int8_t *split,
                    phl_error *error) {
    if (column < 0) {
        *split = PHL_SPLIT_UNSET;
        return true;
    }
    const char *text = phl_cell_text(catalogue, row, column);
    return phl_parse_split(text, split) ||
           PHL_FAIL(error, PHL_BAD_INPUT, "%s: %s: split must be train or test, not '%s'",
                    catalogue->sheet_path, phl_sheet_place(catalogue->sheet, row, column).text,
                    text);
}

int phl_filled_column(const phl_catalogue *catalogue, const char *name) {
    int column = phl_find_column(catalogue, name);
    for (int64_t row = 0; column >= 0 && row < phl_row_count(catalogue); row++) {
        if (*phl_cell_text(catalogue, row, column) != '\0') {
            return column;
        }
    }
    return -1;
}

static bool check_split(const phl_catalogue *catalogue, phl_error *error) {
    int column = phl_filled_column(catalogue, "split");
    bool ok = true;
    for (int64_t row = 0; ok && row < phl_row_count(catalogue); row++) {
        ok = phl_read_split(catalogue, row, column, &(int8_t){0}, error);
    }
    return ok;
}

bool phl_check_sheet(phl_diagram_set *set, phl_error *error) {
    return (set->study->comm->rank != 0 || check_names(set, error)) &&
           check_split(set->views.catalogue, error) && phl_check_values(set, error);
}
