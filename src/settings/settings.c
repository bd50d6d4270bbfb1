#include "settings/settings.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "cubical/bricks/bricks.h"
#include "descriptors/filter.h"
#include "settings/plain_values.h"
#include "settings/values.h"

enum { MOST_LAMBDAS = 10000, MOST_REFITS = 1000000, MOST_POINTS = 100000 };

static bool fill_numbers(json_t *value, phl_numbers *numbers, phl_error *error) {
    if (!json_is_array(value) && !json_is_number(value)) {
        return true;
    }
    if (!PHL_NEW(numbers->values, (int64_t)phl_json_count(value), error)) {
        return false;
    }
    for (; numbers->count < (int)phl_json_count(value); numbers->count++) {
        numbers->values[numbers->count] = json_number_value(phl_json_item(value, numbers->count));
    }
    return true;
}

static bool fill_words(json_t *value, phl_words *words, phl_error *error) {
    if (!PHL_NEW(words->items, (int64_t)json_array_size(value), error)) {
        return false;
    }
    for (; words->count < (int)json_array_size(value); words->count++) {
        words->items[words->count] = json_string_value(json_array_get(value, words->count));
    }
    return true;
}

static bool fill_mapping(json_t *value, phl_named_numbers *mapping, phl_error *error) {
    int64_t count = (int64_t)json_object_size(value);
    if (!PHL_NEW(mapping->names, count, error) || !PHL_NEW(mapping->values, count, error)) {
        return false;
    }
    const char *name;
    json_t *number;
    json_object_foreach(value, name, number) {
        mapping->names[mapping->count] = name;
        mapping->values[mapping->count++] = json_number_value(number);
    }
    return true;
}

static int axis_bits(json_t *value) {
    if (!json_is_array(value)) {
        return !json_is_boolean(value) ? PHL_AXES_UNSET : json_is_true(value) ? PHL_EVERY_AXIS : 0;
    }
    int bits = 0;
    for (size_t i = 0; i < json_array_size(value); i++) {
        char letter = *json_string_value(json_array_get(value, i));
        bits |= 1 << (letter == 'w' ? 3 : letter - 'x');
    }
    return bits;
}

/* Pointers in the member lead into `value`. */
static bool fill_member(const phl_setting *setting, json_t *value, void *member, phl_error *error) {
    switch (setting->kind) {
    case PHL_KIND_FLAG:
        *(bool *)member = json_is_true(value);
        return true;
    case PHL_KIND_CHOICE:
        *(int *)member = phl_choice_index(setting, json_string_value(value));
        return true;
    case PHL_KIND_AXES:
        *(int *)member = axis_bits(value);
        return true;
    case PHL_KIND_NUMBER:
        *(double *)member = json_is_number(value) ? json_number_value(value) : NAN;
        return true;
    case PHL_KIND_INTEGER:
        *(int64_t *)member = json_is_null(value) ? -1 : json_integer_value(value);
        return true;
    case PHL_KIND_NUMBERS:
        return fill_numbers(value, member, error);
    case PHL_KIND_NUMBERS_OR_WORD:
        ((phl_numbers_or_word *)member)->word = phl_is_word(value, setting->word);
        ((phl_numbers_or_word *)member)->column =
            phl_is_word(value, setting->word) ? NULL : json_string_value(value);
        return fill_numbers(value, &((phl_numbers_or_word *)member)->numbers, error);
    case PHL_KIND_MAPPING_OR_WORD:
        ((phl_mapping_or_word *)member)->word = phl_is_word(value, setting->word);
        ((phl_mapping_or_word *)member)->choice = phl_further_choice(setting, value);
        return !json_is_object(value) ||
               fill_mapping(value, &((phl_mapping_or_word *)member)->mapping, error);
    case PHL_KIND_WORDS:
        return !json_is_array(value) || fill_words(value, member, error);
    case PHL_KIND_VIEWS:
    case PHL_KIND_GRID:
        *(json_t **)member = json_object_size(value) > 0 ? value : NULL;
        return true;
    case PHL_KIND_DEGREE_IMAGE:
        return true;
    default:
        *(const char **)member = json_string_value(value);
        return true;
    }
}

static void free_member(const phl_setting *setting, void *member) {
    if (setting->kind == PHL_KIND_NUMBERS || setting->kind == PHL_KIND_NUMBERS_OR_WORD) {
        free(((phl_numbers *)member)->values);
    } else if (setting->kind == PHL_KIND_MAPPING_OR_WORD) {
        free(((phl_named_numbers *)member)->names);
        free(((phl_named_numbers *)member)->values);
    } else if (setting->kind == PHL_KIND_WORDS) {
        free(((phl_words *)member)->items);
    }
}

static void *degree_member(phl_settings *settings, const phl_setting *setting, int degree) {
    return (char *)&settings->degree_image[degree] + setting->offset -
           offsetof(phl_settings, image);
}

/* A new reference to the key's value, its default or a JSON null. */
static json_t *value_or_default(json_t *values, const phl_setting *setting, phl_error *error) {
    json_t *value = json_object_get(values, setting->key);
    if (value != NULL && !json_is_null(value)) {
        return json_incref(value);
    }
    if (setting->fallback == NULL) {
        return json_null();
    }
    json_t *text = phl_json_made(json_string(setting->fallback), error);
    value = text == NULL ? NULL : phl_plain_value(setting, text, error);
    json_decref(text);
    return value;
}

static bool fill_setting(phl_settings *settings, const phl_setting *setting, phl_error *error) {
    json_t *value = value_or_default(settings->values, setting, error);
    bool ok =
        value != NULL && fill_member(setting, value, (char *)settings + setting->offset, error);
    for (int degree = 0; ok && phl_is_image_setting(setting) && degree < PHL_MAX_DEGREES;
         degree++) {
        json_t *overrides = json_object_get(settings->values, phl_degree_key(degree).text);
        json_t *own = json_object_get(overrides, setting->key);
        ok = fill_member(setting, own != NULL ? own : value,
                         degree_member(settings, setting, degree), error);
    }
    json_decref(value);
    return ok;
}

static const char *conflict_of_filter(const phl_settings *settings) {
    const phl_numbers *sigmas = &settings->filter_sigma;
    const phl_filtration *filtration = phl_given_filtration(settings);
    if (phl_is_given(&settings->phase)) {
        return "phase picks stored values, which filter changes; give threshold in its place";
    }
    if (filtration != NULL && filtration->segments && !phl_is_given(&settings->threshold)) {
        return "filter makes grey values, so this filtration needs threshold";
    }
    if (sigmas->count == 2 &&
        (settings->filter != PHL_FILTER_HIGH_PASS || sigmas->values[0] >= sigmas->values[1])) {
        return "filter_sigma takes two widths only for high-pass, and the smaller one first";
    }
    /* A narrower kernel is a single voxel. */
    bool fits = sigmas->count == 0 ||
                (sigmas->values[0] >= 0.125 && sigmas->values[sigmas->count - 1] <= 1000);
    return fits ? NULL : "filter_sigma is in voxels, and must lie between 0.125 and 1000";
}

static bool check_together(const phl_settings *settings, phl_error *error) {
    const char *conflict = phl_has_filter(settings) ? conflict_of_filter(settings) : NULL;
    if (phl_is_given(&settings->phase) && phl_is_given(&settings->threshold)) {
        conflict = "phase and threshold both choose the foreground; give one of them";
    } else if (settings->stride.count > 0 && settings->tile.count == 0) {
        conflict = "stride needs tile";
    } else if (settings->target != NULL && settings->target_volume != NULL) {
        conflict = "target and target_volume both say what to learn; give one of them";
    } else if (settings->brick > PHL_MOST_BRICK_EDGE) {
        conflict = "brick may be at most 512";
    } else if (settings->lambda_count > MOST_LAMBDAS) {
        conflict = "lambda_count may be at most 10000";
    } else if (settings->stability > MOST_REFITS || settings->folds > MOST_REFITS) {
        conflict = "stability and folds may be at most 1000000";
    }
    return conflict == NULL || PHL_FAIL(error, PHL_BAD_SETTINGS, "%s", conflict);
}

static bool fill(json_t *base, json_t *overrides, phl_settings *settings, phl_error *error) {
    *settings =
        (phl_settings){.values = phl_json_made(base ? json_copy(base) : json_object(), error)};
    bool ok = settings->values != NULL && phl_values_override(settings->values, overrides, error);
    for (int i = 0; ok && i < phl_setting_count; i++) {
        ok = fill_setting(settings, &phl_setting_table[i], error);
    }
    return ok && check_together(settings, error);
}

int64_t phl_grid_point_count(const phl_settings *settings) {
    int64_t count = 1;
    const char *key;
    json_t *candidates;
    json_object_foreach(settings->grid, key, candidates) {
        count *= count <= MOST_POINTS ? (int64_t)json_array_size(candidates) : 1;
    }
    return count;
}

json_t *phl_grid_point(const phl_settings *settings, int64_t index, phl_error *error) {
    /* The costliest keys vary most slowly. */
    static const phl_setting_scope order[] = {PHL_SCOPE_DIAGRAM, PHL_SCOPE_IMAGE, PHL_SCOPE_FIT};
    json_t *point = phl_json_made(json_object(), error);
    bool ok = point != NULL;
    int64_t period = phl_grid_point_count(settings);
    for (int stage = 0; stage < PHL_LENGTH(order); stage++) {
        const char *key;
        json_t *candidates;
        json_object_foreach(settings->grid, key, candidates) {
            const phl_setting *setting = phl_find_setting(key, strcspn(key, "."), error);
            ok = ok && setting != NULL;
            if (ok && setting->scope == order[stage]) {
                int64_t count = (int64_t)json_array_size(candidates);
                period /= count;
                json_t *value = json_array_get(candidates, index / period % count);
                ok = phl_json_set(point, key, json_incref(value), error);
            }
        }
    }
    return phl_json_keep(point, ok);
}

/* Refuses a grid that is too large, or whose keys conflict with the other settings. */
static bool check_grid(const phl_settings *settings, phl_error *error) {
    int64_t count = phl_grid_point_count(settings);
    bool ok = count <= MOST_POINTS ||
              PHL_FAIL(error, PHL_BAD_SETTINGS, "grid: more than %d points", MOST_POINTS);
    /* Keys conflict by being present, so the two ends of the grid stand for all of it. */
    for (int end = 0; ok && settings->grid != NULL && end < 2; end++) {
        phl_settings derived = {0};
        json_t *point = phl_grid_point(settings, end * (count - 1), error);
        ok = (point != NULL && phl_settings_derive(settings, point, &derived, error)) ||
             PHL_FAIL_IN(error, "grid");
        phl_settings_free(&derived);
        json_decref(point);
    }
    return ok;
}

static bool names_key(const json_t *values, const char *key) {
    const json_t *value = json_object_get(values, key);
    return value != NULL && !json_is_null(value);
}

bool phl_view_settings(const phl_settings *study, const char *name, phl_settings *settings,
                       phl_error *error) {
    json_t *own = json_object_get(study->views, name);
    json_t *inherited = phl_json_made(json_copy(study->values), error);
    json_object_del(inherited, "views");
    json_object_del(inherited, "grid");
    /* Phase and threshold exclude each other, so either replaces both. */
    if (names_key(own, "phase") || names_key(own, "threshold")) {
        json_object_del(inherited, "phase");
        json_object_del(inherited, "threshold");
    }
    *settings = (phl_settings){0};
    bool ok = inherited != NULL && fill(inherited, own, settings, error) &&
              (!settings->radii.word || study->radii.word ||
               PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "radii: column says how the files are read, so give it for the whole "
                        "study; a view may then set radii: none"));
    json_decref(inherited);
    return ok || PHL_FAIL_IN(error, "views: %s", name);
}

static bool check_views(const phl_settings *settings, phl_error *error) {
    bool ok = true;
    const char *name;
    json_t *keys;
    json_object_foreach(settings->views, name, keys) {
        phl_settings view = {0};
        ok = ok && phl_view_settings(settings, name, &view, error);
        phl_settings_free(&view);
    }
    return ok;
}

bool phl_settings_create(json_t *values, phl_settings *settings, phl_error *error) {
    return fill(NULL, values, settings, error) && check_views(settings, error) &&
           check_grid(settings, error);
}

bool phl_settings_derive(const phl_settings *base, json_t *overrides, phl_settings *settings,
                         phl_error *error) {
    return fill(base->values, overrides, settings, error);
}

bool phl_settings_from_text(const char *text, phl_settings *settings, phl_error *error) {
    *settings = (phl_settings){0};
    json_t *values = phl_json_parse(text, error);
    bool ok = values != NULL && fill(NULL, values, settings, error);
    json_decref(values);
    return ok;
}

/* Takes over `value`. */
static bool put_as_json(json_t *object, const char *key, json_t *value, phl_error *error) {
    if (json_is_string(value)) {
        json_t *any_bytes = value;
        value = phl_json_string(json_string_value(any_bytes), error);
        json_decref(any_bytes);
    }
    return phl_json_set(object, key, value, error);
}

/* Takes `views`, and gives a copy without the keys that only word the report. */
static json_t *without_wording(json_t *views, phl_error *error) {
    json_t *copy = views != NULL ? phl_json_made(json_deep_copy(views), error) : NULL;
    const char *name;
    json_t *view;
    json_object_foreach(copy, name, view) {
        for (int i = 0; i < phl_setting_count; i++) {
            if (phl_setting_table[i].is_of_view) {
                json_object_del(view, phl_setting_table[i].key);
            }
        }
    }
    json_decref(views);
    return copy;
}

json_t *phl_settings_to_json(const phl_settings *settings, unsigned scopes, phl_error *error) {
    json_t *object = phl_json_made(json_object(), error);
    bool ok = object != NULL;
    for (int i = 0; ok && i < phl_setting_count; i++) {
        const phl_setting *setting = &phl_setting_table[i];
        if (setting->scope & scopes) {
            json_t *value = value_or_default(settings->values, setting, error);
            if (setting->kind == PHL_KIND_VIEWS && json_is_object(value) &&
                !(scopes & PHL_SCOPE_EXPLAIN)) {
                value = without_wording(value, error);
            }
            ok = json_is_null(value) || put_as_json(object, setting->key, value, error);
        }
    }
    /* A minimum of 0 is the same as none, and must give the same digests. */
    if (phl_min_lifetime(settings) == 0) {
        json_object_del(object, "min_lifetime");
    }
    return phl_json_keep(object, ok);
}

json_t *phl_given_settings(const phl_settings *settings, phl_error *error) {
    json_t *object = phl_json_made(json_object(), error);
    bool ok = object != NULL;
    for (int i = 0; ok && i < phl_setting_count; i++) {
        const phl_setting *setting = &phl_setting_table[i];
        json_t *value = json_object_get(settings->values, setting->key);
        bool matters = (setting->scope & PHL_SCOPE_RESULTS) != 0 ||
                       setting->offset == offsetof(phl_settings, skip_bad);
        ok = value == NULL || !matters ||
             put_as_json(object, setting->key, json_incref(value), error);
    }
    return phl_json_keep(object, ok);
}

bool phl_remove_defaults(json_t *values, phl_error *error) {
    for (int i = 0; i < phl_setting_count; i++) {
        const phl_setting *setting = &phl_setting_table[i];
        json_t *usual = value_or_default(NULL, setting, error);
        if (usual == NULL) {
            return false;
        }
        if (json_equal(usual, json_object_get(values, setting->key))) {
            json_object_del(values, setting->key);
        }
        json_decref(usual);
    }
    return true;
}

char *phl_settings_to_text(const phl_settings *settings, unsigned scopes, phl_error *error) {
    json_t *object = phl_settings_to_json(settings, scopes, error);
    char *text = object == NULL ? NULL : phl_json_text(object, error);
    json_decref(object);
    return text;
}

phl_key_text phl_degree_key(int degree) {
    phl_key_text key = {"degree_K"};
    key.text[strlen(key.text) - 1] = (char)('0' + degree);
    return key;
}

void phl_settings_free(phl_settings *settings) {
    for (int i = 0; settings->values != NULL && i < phl_setting_count; i++) {
        const phl_setting *setting = &phl_setting_table[i];
        free_member(setting, (char *)settings + setting->offset);
        for (int degree = 0; phl_is_image_setting(setting) && degree < PHL_MAX_DEGREES; degree++) {
            free_member(setting, degree_member(settings, setting, degree));
        }
    }
    json_decref(settings->values);
    *settings = (phl_settings){0};
}
