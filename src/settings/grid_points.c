#include <string.h>

#include "base/memory.h"
#include "settings/json.h"
#include "settings/settings.h"
#include "settings/table.h"

enum { MOST_POINTS = 100000 };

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

bool phl_check_grid(const phl_settings *settings, phl_error *error) {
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
