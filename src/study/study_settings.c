#include "study/study_settings.h"

#include <stdlib.h>

#include "base/path.h"
#include "settings/study_file.h"
#include "settings/values.h"

static const char remembered_name[] = "settings.json";

static bool is_given(json_t *values, const char *key) {
    return json_is_string(json_object_get(values, key));
}

/* Puts the folder's settings beneath `values`. The defaults among them were not the user's choice,
 * and must not hold back a preset. */
static bool recall_settings(json_t **values, phl_error *error) {
    char *path = phl_path_join(json_string_value(json_object_get(*values, "output")),
                               remembered_name, error);
    bool ok = path != NULL;
    if (ok && phl_path_exists(path)) {
        json_t *recalled = phl_json_made(json_object(), error);
        ok = recalled != NULL && phl_study_file_read(path, recalled, error) &&
             (is_given(recalled, "preset") || phl_remove_defaults(recalled, error)) &&
             phl_values_add_flags(recalled, *values, error);
        json_decref(*values);
        *values = recalled;
    }
    free(path);
    return ok;
}

/* A run with the preset writes its choices there. */
static bool check_not_preset_file(const char *study_path, const phl_settings *settings,
                                  phl_error *error) {
    if (settings->preset == PHL_AUTO) {
        return true;
    }
    char *path = phl_path_join(settings->output, PHL_PRESET_FILE, error);
    bool ok = path != NULL && phl_check_not_input(path, study_path, error);
    free(path);
    return ok;
}

bool phl_gather_settings(const char *study_path, json_t *flags, phl_settings *settings,
                         phl_error *error) {
    *settings = (phl_settings){0};
    if (study_path != NULL && phl_path_is_folder(study_path)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "%s: this is a folder, not a study file; a result folder goes after -o",
                        study_path);
    }
    json_t *values = phl_json_made(json_object(), error);
    json_t *folder = values == NULL ? NULL : phl_json_made(json_string("results"), error);
    bool ok = folder != NULL &&
              (study_path == NULL || phl_study_file_read(study_path, values, error)) &&
              phl_values_add_flags(values, flags, error) &&
              (is_given(values, "output") ||
               phl_values_put(values, "output", folder, study_path, error)) &&
              (is_given(values, "samples") || is_given(values, "features") ||
               recall_settings(&values, error)) &&
              phl_settings_create(values, settings, error) &&
              check_not_preset_file(study_path, settings, error);
    json_decref(folder);
    json_decref(values);
    return ok;
}

bool phl_remember_settings(const phl_settings *settings, phl_error *error) {
    json_t *values = settings->preset != PHL_AUTO
                         ? phl_given_settings(settings, error)
                         : phl_settings_to_json(settings, PHL_SCOPE_RESULTS, error);
    bool ok = values != NULL &&
              (!settings->skip_bad || phl_json_set(values, "skip_bad", json_true(), error)) &&
              phl_json_save(settings->output, remembered_name, values, error);
    json_decref(values);
    return ok;
}
