/* Where a run's settings come from: a study file or the result folder, and then the flags. */
#pragma once

#include "base/error.h"
#include "settings/settings.h"

/* The study file that a preset leaves in the result folder. */
#define PHL_PRESET_FILE "preset.yaml"

/* `study_path` may be NULL. The caller frees `settings`, even after a failure. */
bool phl_gather_settings(const char *study_path, json_t *flags, phl_settings *settings,
                         phl_error *error);

/* Keeps them in the result folder, so that later commands need only its name. */
bool phl_remember_settings(const phl_settings *settings, phl_error *error);
