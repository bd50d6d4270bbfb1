/* File names. The caller frees each returned string; NULL comes with `error` set. */
#pragma once

#include "base/error.h"

char *phl_path_join(const char *folder, const char *name, phl_error *error);

/* What follows the last slash. It points into `path`. */
const char *phl_path_name(const char *path);

/* Ignores letter case. `extension` includes its dot. */
bool phl_path_has_extension(const char *path, const char *extension);

/* A client of FUSE or NFS remembers a file's size and times, and FUSE ends reads at that size even
 * after a new open. This makes it ask again, so that another host's finished writes show. */
void phl_refresh_file(const char *path);

/* Opens a file that another host may have written, to read it. As open(2) otherwise. */
int phl_open_refreshed(const char *path);

bool phl_path_exists(const char *path);
bool phl_path_is_folder(const char *path);

/* Fails, as bad settings, if both lead to one plain file. Either may be NULL. */
bool phl_check_not_input(const char *output, const char *input, phl_error *error);

/* Makes the folder and its parents, where missing. */
bool phl_make_folder(const char *path, phl_error *error);
