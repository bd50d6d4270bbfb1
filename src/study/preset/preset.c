#include "study/preset/preset.h"

#include <string.h>

#include "base/output_file.h"
#include "base/path.h"
#include "runtime/log.h"
#include "settings/yaml_text.h"
#include "study/preset/candidates.h"
#include "study/preset/flow_axis.h"
#include "study/study_settings.h"

static const char heading[] =
    "# The study that preset: auto chose. Edit a copy in this folder, and give it to phlin run.\n"
    "# It reuses the diagrams here. The next run with the preset replaces this file.\n";

/* With `chosen`, the values that it has for those keys. */
static bool note_keys(const char *what, json_t *keys, const phl_settings *chosen,
                      phl_error *error) {
    json_t *shown = phl_json_made(json_object(), error);
    bool ok = shown != NULL;
    const char *key;
    json_t *value;
    json_object_foreach(keys, key, value) {
        json_t *own = chosen != NULL ? json_object_get(chosen->values, key) : value;
        ok = ok && phl_json_set(shown, key, own != NULL ? json_incref(own) : json_null(), error);
    }
    char *text = ok ? phl_yaml_line(shown, error) : NULL;
    ok = text != NULL;
    if (ok && json_object_size(keys) > 0) {
        phl_note("preset: %s %s", what, text);
    }
    free(text);
    json_decref(shown);
    return ok;
}

static bool note_recipe(const phl_preset *preset, bool searches, phl_error *error) {
    json_t *grid = searches ? json_object_get(preset->recipe.keys, "grid") : NULL;
    json_t *fixed = phl_json_made(json_copy(preset->recipe.keys), error);
    const char *key;
    json_t *value;
    json_object_foreach(grid, key, value) {
        if (strcmp(key, "views") != 0) {
            json_object_del(fixed, key);
        }
    }
    json_object_del(fixed, "grid");
    bool ok = fixed != NULL && note_keys("it sets", fixed, NULL, error) &&
              note_keys("cross-validation chooses among", grid, NULL, error);
    json_decref(fixed);
    return ok;
}

static bool is_any_readable(const phl_catalogue *catalogue) {
    bool any = false;
    for (int64_t i = 0; i < catalogue->sample_count; i++) {
        any = any || catalogue->samples[i].error == NULL;
    }
    return any;
}

static bool has_views(const phl_recipe *recipe) {
    return recipe->given->views != NULL || json_object_get(recipe->keys, "views") != NULL;
}

bool phl_preset_start(phl_preset *preset, phl_study *study, phl_error *error) {
    const phl_settings *given = study->settings;
    if (given->features != NULL) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "preset chooses how features are made, so it needs samples; with "
                        "features, give penalty and scale_blocks");
    }
    phl_views views = {0};
    phl_survey survey;
    preset->recipe = (phl_recipe){given, phl_json_made(json_object(), error)};
    bool ok =
        preset->recipe.keys != NULL &&
        phl_views_create(study->comm, &study->catalogue, given, study->journal, &views, error) &&
        phl_survey_samples(study->comm, &views, &survey, error) &&
        phl_add_keys_of_kind(&preset->recipe, &survey, phl_leading_config(&views)->dimension,
                             error) &&
        (survey.kind > PHL_INPUT_MANY_PHASES || has_views(&preset->recipe) ||
         phl_decomposes(given) ||
         phl_offer_flow_axes(&preset->recipe, phl_leading_config(&views), error)) &&
        phl_settings_derive(given, preset->recipe.keys, &preset->of_kind, error);
    phl_views_free(&views);
    if (!ok) {
        return false;
    }
    preset->kind = survey.kind;
    study->settings = &preset->of_kind;
    if (is_any_readable(&study->catalogue)) {
        phl_note("preset: the samples hold %s", phl_input_kind_name(survey.kind));
    }
    if (given->shard.count > 0 && !phl_decomposes(given) && survey.kind <= PHL_INPUT_MANY_PHASES &&
        has_views(&preset->recipe) && phl_is_left_open(&preset->recipe, "through")) {
        phl_note("preset: the phase that carries a flow is chosen only after all shards, and its "
                 "paths are computed then; give phase or through to have the shards do that");
    }
    return (!given->dry_run && given->shard.count == 0) || note_recipe(preset, true, error);
}

bool phl_preset_finish(phl_preset *preset, phl_diagram_set *set, bool fits, phl_error *error) {
    const phl_recipe *recipe = &preset->recipe;
    bool ok = phl_add_keys_of_samples(recipe, preset->kind, set, fits, error) &&
              phl_settings_derive(recipe->given, recipe->keys, &preset->of_samples, error);
    set->study->settings = ok ? &preset->of_samples : set->study->settings;
    return ok && note_recipe(preset, fits, error);
}

/* Its own folder is the output. Without the preset, a key that is `none` says nothing. */
static json_t *keys_to_save(const phl_preset *preset, const phl_settings *chosen,
                            phl_error *error) {
    json_t *keys = phl_given_settings(chosen, error);
    bool ok =
        keys != NULL && (phl_selection_rule(chosen) != PHL_SELECT_BY_FINDING ||
                         phl_json_set(keys, "select", phl_json_string("finding", error), error));
    json_object_del(keys, "preset");
    if (preset->recipe.given->grid == NULL || chosen->grid == NULL) {
        json_object_del(keys, "grid");
    }
    const char *key;
    json_t *value;
    void *next;
    json_object_foreach_safe(keys, next, key, value) {
        if (json_is_null(value)) {
            json_object_del(keys, key);
        }
    }
    return phl_json_keep(keys,
                         ok && phl_json_set(keys, "output", phl_json_string(".", error), error));
}

bool phl_preset_publish(const phl_preset *preset, const phl_settings *chosen, phl_error *error) {
    json_t *searched = chosen->grid == NULL ? json_object_get(preset->recipe.keys, "grid") : NULL;
    json_t *keys = keys_to_save(preset, chosen, error);
    char *path = keys == NULL ? NULL : phl_path_join(chosen->output, PHL_PRESET_FILE, error);
    phl_output_file file = {0};
    bool ok = path != NULL && note_keys("it chose", searched, chosen, error) &&
              phl_output_open(&file, path, error);
    if (ok) {
        fputs(heading, file.stream);
        ok = phl_study_file_write(file.stream, keys, error);
    }
    ok = phl_output_close(&file, ok, error);
    if (ok) {
        phl_note("preset: %s holds these choices as a study file", path);
    }
    free(path);
    json_decref(keys);
    return ok;
}

void phl_preset_free(phl_preset *preset) {
    json_decref(preset->recipe.keys);
    phl_settings_free(&preset->of_kind);
    phl_settings_free(&preset->of_samples);
}
