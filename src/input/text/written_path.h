/* Paths as people write them into sheets, study files and headers. */
#pragma once

#include "base/error.h"

/* Where `written` points when it stands inside the file `anchor`. Unless a file has that very name,
 * backslashes separate folders, and accents are composed or decomposed as they are on the disk. The
 * caller frees the path; NULL comes with `error` set. */
char *phl_path_beside(const char *anchor, const char *written, phl_error *error);
