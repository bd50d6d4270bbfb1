#include "settings/values.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/path.h"
#include "input/text/encoding.h"
#include "input/text/written_path.h"
#include "settings/plain_values.h"

enum { LONGEST_VIEW_NAME = 63, MOST_VIEWS = 256 };

/* A key, perhaps of the form degree_K.inner or views.NAME.KEY. */
typedef struct dotted_key {
    const phl_setting *outer, *inner;
    const char *of_view; /* NAME.KEY, or NULL */
} dotted_key;

static const phl_setting *find_image_setting(const char *key, phl_error *error) {
    const phl_setting *setting = phl_find_setting(key, strlen(key), error);
    if (setting != NULL && !phl_is_image_setting(setting)) {
        phl_error_set(error, PHL_BAD_SETTINGS,
                      "'%s' cannot differ by degree; sigma, sigma_factor, C, p, birth_range, "
                      "death_range and bins can",
                      key);
        return NULL;
    }
    return setting;
}

static bool find_key(const char *text, dotted_key *key, phl_error *error) {
    size_t length = strcspn(text, ".");
    *key = (dotted_key){.outer = phl_find_setting(text, length, error)};
    if (key->outer == NULL || text[length] == '\0') {
        return key->outer != NULL;
    }
    if (key->outer->kind == PHL_KIND_VIEWS) {
        key->of_view = text + length + 1;
        return true;
    }
    if (key->outer->kind != PHL_KIND_DEGREE_IMAGE) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "unknown setting '%s'", text);
    }
    key->inner = find_image_setting(text + length + 1, error);
    return key->inner != NULL;
}

/* Copies on write, because mappings are shared between settings. */
static json_t *copy_of(json_t *mapping, phl_error *error) {
    return phl_json_made(json_is_object(mapping) ? json_copy(mapping) : json_object(), error);
}

static bool put_image_key(json_t *mapping, const phl_setting *setting, json_t *value,
                          phl_error *error) {
    if (json_is_null(value)) {
        json_object_del(mapping, setting->key);
        return true;
    }
    return phl_json_set(mapping, setting->key,
                        phl_plain_value(setting, phl_json_unwrapped(value), error), error) ||
           PHL_FAIL_IN(error, "%s", setting->key);
}

static json_t *degree_value(json_t *earlier, dotted_key key, json_t *value, phl_error *error) {
    json_t *mapping = copy_of(earlier, error);
    if (mapping == NULL || key.inner != NULL) {
        return phl_json_keep(mapping,
                             mapping != NULL && put_image_key(mapping, key.inner, value, error));
    }
    json_t *given = phl_as_mapping(value, error);
    bool ok = given != NULL;
    const char *name;
    json_t *entry;
    json_object_foreach(given, name, entry) {
        const phl_setting *setting = ok ? find_image_setting(name, error) : NULL;
        ok = setting != NULL && put_image_key(mapping, setting, entry, error);
    }
    json_decref(given);
    return phl_json_keep(mapping, ok);
}

static bool put_view_key(json_t *view, const char *name, json_t *value, phl_error *error) {
    dotted_key key;
    if (!find_key(name, &key, error)) {
        return false;
    }
    bool may_differ =
        (key.outer->topic & (PHL_TOPIC_DIAGRAMS | PHL_TOPIC_IMAGES)) != 0 || key.outer->is_of_view;
    return may_differ ? phl_values_put(view, name, value, NULL, error)
                      : PHL_FAIL(error, PHL_BAD_SETTINGS,
                                 "'%s' cannot differ by view; the keys of diagrams and images can",
                                 key.outer->key);
}

/* The name becomes that of a group in HDF5, and part of file names. */
static bool check_view_name(const char *name, phl_error *error) {
    bool plain = *name != '\0' && *name != '.' && strlen(name) <= LONGEST_VIEW_NAME;
    for (const char *letter = name; plain && *letter != '\0'; letter++) {
        plain = !iscntrl((unsigned char)*letter) && *letter != '/' && *letter != '\\';
    }
    return (plain && phl_is_utf8(phl_span_of(name))) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "a view's name is a text of 1 to %d letters without a slash or a "
                    "leading dot, not '%.100s'",
                    LONGEST_VIEW_NAME, name);
}

/* The view's own copy inside `views`, to add keys to. */
static json_t *open_view(json_t *views, const char *name, phl_error *error) {
    json_t *view =
        check_view_name(name, error) ? copy_of(json_object_get(views, name), error) : NULL;
    return phl_json_set(views, name, view, error) ? view : NULL;
}

/* A view without keys has the study's own settings. */
static bool put_view(json_t *views, const char *name, json_t *keys, phl_error *error) {
    json_t *view = open_view(views, name, error);
    bool ok = view != NULL &&
              (json_is_object(keys) || json_is_null(keys) ||
               PHL_FAIL(error, PHL_BAD_SETTINGS, "%s: expected keys, as in {phase: 0}", name));
    const char *key;
    json_t *value;
    json_object_foreach(keys, key, value) {
        ok = ok && (put_view_key(view, key, value, error) || PHL_FAIL_IN(error, "%s", name));
    }
    return ok;
}

static bool put_dotted_view_key(json_t *views, const char *path, json_t *value, phl_error *error) {
    size_t length = strcspn(path, ".");
    if (path[length] == '\0') {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "expected NAME.KEY, as in pores.phase, not '%s'",
                        path);
    }
    char *name = phl_format(error, "%.*s", (int)length, path);
    json_t *view = name == NULL ? NULL : open_view(views, name, error);
    bool ok = view != NULL && (put_view_key(view, path + length + 1, value, error) ||
                               PHL_FAIL_IN(error, "%s", name));
    free(name);
    return ok;
}

static json_t *views_value(json_t *earlier, dotted_key key, json_t *value, phl_error *error) {
    json_t *views = copy_of(earlier, error);
    if (views == NULL || key.of_view != NULL) {
        return phl_json_keep(views, views != NULL &&
                                        put_dotted_view_key(views, key.of_view, value, error));
    }
    json_t *given = json_is_array(value) ? NULL : phl_as_mapping(value, error);
    bool ok = given != NULL ||
              (json_is_array(value) &&
               PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "expected a name for each view, as in {pores: {phase: 0}}, not a list"));
    const char *name;
    json_t *entry;
    json_object_foreach(given, name, entry) {
        ok = ok &&
             (given == value ? put_view(views, name, entry, error)
                             : put_dotted_view_key(views, name, phl_json_unwrapped(entry), error));
    }
    json_decref(given);
    return phl_json_keep(views, ok && (json_object_size(views) <= MOST_VIEWS ||
                                       PHL_FAIL(error, PHL_BAD_SETTINGS,
                                                "a study has at most %d views", MOST_VIEWS)));
}

/* A view's key is checked here, and takes its canonical form in each point. */
static json_t *views_candidate(dotted_key key, json_t *value, phl_error *error) {
    json_t *views = views_value(NULL, key, value, error);
    if (views == NULL || key.of_view == NULL) {
        return views;
    }
    json_decref(views);
    return json_incref(value);
}

static json_t *grid_candidate(dotted_key key, json_t *value, phl_error *error) {
    if (json_is_null(value)) {
        return value;
    }
    if (key.inner == NULL && key.outer->kind == PHL_KIND_DEGREE_IMAGE) {
        return degree_value(NULL, key, value, error);
    }
    if (key.outer->kind == PHL_KIND_VIEWS) {
        return views_candidate(key, value, error);
    }
    return phl_plain_value(key.inner != NULL ? key.inner : key.outer, value, error);
}

static bool put_grid_list(json_t *grid, dotted_key key, json_t *candidates, phl_error *error) {
    const char *rest = key.inner != NULL ? key.inner->key : key.of_view;
    char *name = phl_format(error, "%s%s%s", key.outer->key, rest ? "." : "", rest ? rest : "");
    json_t *given = name == NULL ? NULL : phl_as_list(candidates, ",", error);
    json_t *list = given == NULL ? NULL : phl_json_made(json_array(), error);
    bool ok = list != NULL && (json_array_size(given) > 0 ||
                               PHL_FAIL(error, PHL_BAD_SETTINGS, "expected a list of values"));
    for (size_t i = 0; ok && i < json_array_size(given); i++) {
        ok = phl_json_append(list, grid_candidate(key, json_array_get(given, i), error), error);
    }
    ok = phl_json_set(grid, name, phl_json_keep(list, ok), error) ||
         PHL_FAIL_IN(error, "%s", name != NULL ? name : key.outer->key);
    json_decref(given);
    free(name);
    return ok;
}

static bool put_grid_key(json_t *grid, const char *name, json_t *candidates, phl_error *error) {
    dotted_key key;
    if (!find_key(name, &key, error)) {
        return false;
    }
    if (!(key.outer->scope & (PHL_SCOPE_DIAGRAM | PHL_SCOPE_IMAGE | PHL_SCOPE_FIT)) ||
        key.outer->kind == PHL_KIND_GRID) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "'%s' cannot be searched: all points share their samples and folds", name);
    }
    if (key.outer->offset == offsetof(phl_settings, score)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "'%s' cannot be searched: all points are ranked by one score", name);
    }
    if (key.outer->kind != PHL_KIND_DEGREE_IMAGE || !json_is_object(candidates)) {
        return put_grid_list(grid, key, candidates, error);
    }
    bool ok = true;
    const char *inner;
    json_t *list;
    json_object_foreach(candidates, inner, list) {
        key.inner = ok ? find_image_setting(inner, error) : NULL;
        ok = key.inner != NULL && put_grid_list(grid, key, list, error);
    }
    return ok;
}

static json_t *grid_value(json_t *earlier, json_t *value, phl_error *error) {
    json_t *given = phl_as_mapping(value, error);
    json_t *grid = given == NULL ? NULL : copy_of(earlier, error);
    bool ok = grid != NULL;
    const char *name;
    json_t *candidates;
    json_object_foreach(given, name, candidates) {
        ok = ok && put_grid_key(grid, name, candidates, error);
    }
    json_decref(given);
    return phl_json_keep(grid, ok);
}

static char *absolute_path(const char *written, const char *anchor, phl_error *error) {
    char *path = phl_path_beside(anchor != NULL ? anchor : "", written, error);
    if (path == NULL || path[0] == '/') {
        return path;
    }
    char *folder = getcwd(NULL, 0);
    char *absolute = folder == NULL ? NULL : phl_path_join(folder, path, error);
    if (folder == NULL) {
        phl_error_set(error, PHL_SYSTEM_FAILURE, "cannot find the working folder: %s",
                      strerror(errno));
    }
    free(folder);
    free(path);
    return absolute;
}

static json_t *path_value(const phl_setting *setting, json_t *value, const char *anchor,
                          phl_error *error) {
    json_t *written = phl_plain_value(setting, value, error);
    char *path = written == NULL ? NULL : absolute_path(json_string_value(written), anchor, error);
    bool is_column =
        path != NULL && setting->kind == PHL_KIND_COLUMN_OR_PATH && !phl_path_exists(path);
    json_t *result = path == NULL ? NULL
                     : is_column  ? json_incref(written)
                                  : phl_json_made(json_string_nocheck(path), error);
    json_decref(written);
    free(path);
    return result;
}

static json_t *checked_value(json_t *earlier, dotted_key key, json_t *value, const char *anchor,
                             phl_error *error) {
    if (json_is_null(value) && key.inner == NULL && key.of_view == NULL) {
        return value;
    }
    switch (key.outer->kind) {
    case PHL_KIND_DEGREE_IMAGE:
        return degree_value(earlier, key, value, error);
    case PHL_KIND_VIEWS:
        return key.of_view == NULL && phl_is_word(value, "none")
                   ? json_null()
                   : views_value(earlier, key, value, error);
    case PHL_KIND_GRID:
        return phl_is_word(value, "none") ? json_null() : grid_value(earlier, value, error);
    case PHL_KIND_PATH:
    case PHL_KIND_COLUMN_OR_PATH:
        return path_value(key.outer, value, anchor, error);
    default:
        return phl_plain_value(key.outer, value, error);
    }
}

bool phl_values_put(json_t *values, const char *key, json_t *value, const char *anchor,
                    phl_error *error) {
    dotted_key found;
    if (!find_key(key, &found, error)) {
        return false;
    }
    const char *name = found.outer->key;
    json_t *checked = checked_value(json_object_get(values, name), found, value, anchor, error);
    return phl_json_set(values, name, checked, error) || PHL_FAIL_IN(error, "%s", name);
}

/* Whether canonical values hold a key such as degree_1.sigma or views.pores.phase. */
static bool has_dotted_key(const json_t *values, const char *key) {
    for (size_t length; values != NULL && *key != '\0'; key += length + (key[length] == '.')) {
        length = strcspn(key, ".");
        char name[LONGEST_VIEW_NAME + 1];
        snprintf(name, sizeof name, "%.*s", (int)length, key);
        values = json_object_get(values, name);
    }
    return values != NULL;
}

bool phl_values_add_flags(json_t *values, json_t *flags, phl_error *error) {
    json_t *grid = json_object_get(values, "grid");
    const char *key;
    json_t *candidates;
    void *next;
    json_object_foreach_safe(grid, next, key, candidates) {
        if (has_dotted_key(flags, key)) {
            json_object_del(grid, key);
        }
    }
    return phl_values_override(values, flags, error);
}

bool phl_values_override(json_t *values, json_t *overrides, phl_error *error) {
    const char *key;
    json_t *value;
    json_t *grid = json_object_get(values, "grid");
    if (json_is_object(grid)) {
        grid = copy_of(grid, error);
        if (!phl_json_set(values, "grid", grid, error)) {
            return false;
        }
        json_object_foreach(overrides, key, value) {
            json_object_del(grid, key);
        }
    }
    json_object_foreach(overrides, key, value) {
        if (!phl_values_put(values, key, value, NULL, error)) {
            return false;
        }
    }
    return true;
}
