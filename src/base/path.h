/* File names. The caller frees each returned string; NULL comes with `error` set. */
#pragma once

#include "base/error.h"

char *phl_path_join(const char *folder, const char *name, phl_error *error);

/* What follows the last slash. It points into `path`. */
const char *phl_path_name(const char *path);

/* Ignores letter case. `extension` includes its dot. */
bool phl_path_has_extension(const char *path, const char *extension);

bool phl_path_exists(const char *path);
bool phl_path_is_folder(const char *path);

/* Whether both lead to one plain file. */
bool phl_is_same_file(const char *first, const char *second);

/* Makes the folder and its parents, where missing. */
bool phl_make_folder(const char *path, phl_error *error);
