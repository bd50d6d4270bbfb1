/* Study files: one YAML mapping, with anchors and merge keys. */
#pragma once

#include "settings/json.h"

/* Puts the file's keys into `values` (see values.h). Errors name the file and the line. */
bool phl_study_file_read(const char *path, json_t *values, phl_error *error);

/* One YAML value, such as "{sigma: [1, 2]}", with scalars as strings; NULL with `error` set. */
json_t *phl_yaml_value(const char *text, phl_error *error);
