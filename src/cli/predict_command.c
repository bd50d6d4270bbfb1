#include <string.h>

#include "base/memory.h"
#include "base/path.h"
#include "cli/commands.h"
#include "runtime/log.h"
#include "settings/table.h"
#include "store/hdf5_file.h"
#include "store/model_file.h"
#include "study/predict/predict.h"

static bool read_model(const char *folder, const char *output, phl_model *model, phl_error *error) {
    char *path = phl_path_has_extension(folder, ".h5") ? phl_copy_string(folder, error)
                                                       : phl_path_join(folder, "model.h5", error);
    bool ok =
        path != NULL &&
        (phl_path_exists(path) ||
         PHL_FAIL(error, PHL_BAD_INPUT, "%s: there is no such model; phlin fit makes it", path)) &&
        phl_check_not_input(output, path, error) && phl_model_read(path, model, error) &&
        (model->layout.block_count > 0 ||
         PHL_FAIL(error, PHL_BAD_INPUT,
                  "%s was fitted on features made elsewhere, so it does not know how to make "
                  "them from a sample",
                  path));
    free(path);
    return ok;
}

/* New scans may be read and segmented differently, but the model fixes what the cells mean. */
static bool check_keys(json_t *flags, phl_error *error) {
    static const char *const fixed[] = {"degrees", "filtration", "squared", "preset"};
    const char *key;
    json_t *value;
    json_object_foreach(flags, key, value) {
        const phl_setting *setting = phl_find_setting(key, strcspn(key, "."), error);
        if (setting == NULL) {
            return false;
        }
        bool is_fixed = (setting->scope & (PHL_SCOPE_IMAGE | PHL_SCOPE_FIT)) != 0 &&
                        !(setting->kind == PHL_KIND_VIEWS && json_is_object(value));
        for (int i = 0; i < PHL_LENGTH(fixed); i++) {
            is_fixed = is_fixed || strcmp(setting->key, fixed[i]) == 0;
        }
        if (is_fixed) {
            return PHL_FAIL(error, PHL_BAD_SETTINGS, "%s: predict takes it from the model", key);
        }
    }
    return true;
}

static bool check_flags(json_t *flags, phl_error *error) {
    if (json_object_get(flags, "shard") != NULL || json_object_get(flags, "time_limit") != NULL) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "predict keeps no journal, so it takes neither shard nor time_limit");
    }
    bool ok = check_keys(flags, error);
    const char *name;
    json_t *keys;
    json_object_foreach(json_object_get(flags, "views"), name, keys) {
        ok = ok && check_keys(keys, error);
    }
    return ok;
}

static bool names_foreground(const json_t *keys) {
    return json_object_get(keys, "phase") != NULL || json_object_get(keys, "threshold") != NULL;
}

/* A flag for the whole study does not reach a view that has the key itself. */
static bool check_views(const phl_settings *stored, json_t *flags, phl_error *error) {
    json_t *given = json_object_get(flags, "views");
    const char *name;
    json_t *own;
    json_object_foreach(given, name, own) {
        if (json_object_get(stored->views, name) == NULL) {
            return PHL_FAIL(error, PHL_BAD_SETTINGS, "views: the model has no view '%s'", name);
        }
    }
    json_object_foreach(stored->views, name, own) {
        const char *key;
        json_t *value;
        json_object_foreach(flags, key, value) {
            bool is_foreground = strcmp(key, "phase") == 0 || strcmp(key, "threshold") == 0;
            if ((is_foreground ? names_foreground(own) : json_object_get(own, key) != NULL) &&
                json_object_get(given, name) == NULL) {
                phl_warn("%s: the view %s keeps its own; --views %s.%s=... changes that", key, name,
                         name, key);
            }
        }
    }
    return true;
}

/* Drops what names the training data. A mask that names a column stays. */
static void forget_training_data(const phl_settings *stored, const json_t *flags) {
    if (stored->mask != NULL && stored->mask[0] == '/') {
        if (json_object_get(flags, "mask") == NULL) {
            phl_warn("the model was fitted inside a mask; give --mask if the new samples have one");
        }
        json_object_del(stored->values, "mask");
    }
    static const char *const keys[] = {"samples", "worksheet",     "features",
                                       "target",  "target_volume", "group_by"};
    for (int i = 0; i < PHL_LENGTH(keys); i++) {
        json_object_del(stored->values, keys[i]);
    }
}

/* Phase and threshold exclude each other, so a flag for either replaces both. */
static void forget_foreground(json_t *stored, const json_t *flags) {
    if (names_foreground(flags)) {
        json_object_del(stored, "phase");
        json_object_del(stored, "threshold");
    }
    const char *name;
    json_t *own;
    json_object_foreach(json_object_get(stored, "views"), name, own) {
        forget_foreground(own, json_object_get(json_object_get(flags, "views"), name));
    }
}

/* These change what a pair means. A new scan may need them, for other units or axes. */
static bool warn_of_changes(const phl_settings *stored, const phl_settings *settings,
                            phl_error *error) {
    static const char *const keys[] = {"filter",  "filter_sigma", "metric",     "construction",
                                       "through", "radii",        "max_radius", "min_lifetime"};
    json_t *before = phl_settings_to_json(stored, PHL_SCOPE_DIAGRAM, error);
    json_t *after =
        before == NULL ? NULL : phl_settings_to_json(settings, PHL_SCOPE_DIAGRAM, error);
    bool ok = after != NULL;
    for (int i = 0; ok && i < PHL_LENGTH(keys); i++) {
        json_t *fitted = json_object_get(before, keys[i]);
        json_t *given = json_object_get(after, keys[i]);
        if (fitted != given && !json_equal(fitted, given)) {
            phl_warn(
                "%s: the model was fitted with another, so its weights may not suit these diagrams",
                keys[i]);
        }
    }
    json_decref(before);
    json_decref(after);
    return ok;
}

static bool settings_for(const phl_model *model, json_t *flags, phl_settings *settings,
                         phl_error *error) {
    phl_settings stored;
    bool ok = phl_settings_from_text(model->settings, &stored, error);
    if (ok) {
        forget_training_data(&stored, flags);
        forget_foreground(stored.values, flags);
        ok = check_views(&stored, flags, error) &&
             phl_settings_derive(&stored, flags, settings, error) &&
             warn_of_changes(&stored, settings, error);
    }
    phl_settings_free(&stored);
    return ok;
}

bool phl_predict_command(const phl_comm *comm, json_t *flags, const char *folder, int input_count,
                         char *const *inputs, phl_error *error) {
    phl_model model = {0};
    phl_settings settings = {0};
    const char *output = json_string_value(json_object_get(flags, "output"));
    char *samples = (char *)json_string_value(json_object_get(flags, "samples"));
    if (input_count == 0 && samples == NULL) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "usage: phlin predict RESULT_DIR INPUT... [FLAGS]");
    }
    if (input_count == 0) {
        input_count = 1;
        inputs = &samples;
    } else if (samples != NULL) {
        phl_warn("--samples is not used, because other inputs are named; list it among them");
    }
    bool ok = check_flags(flags, error) && read_model(folder, output, &model, error) &&
              phl_check_ranks_agree(comm, folder, model.digest, error) &&
              settings_for(&model, flags, &settings, error) &&
              phl_predict(comm, &model, &settings, input_count, inputs, error);
    phl_settings_free(&settings);
    phl_model_free(&model);
    return ok;
}
