/* Files inside the staging folder, which need no temporary names of their own. */
#pragma once

#include "base/buffer.h"
#include "base/output_file.h"

/* Opens a file in a folder that is made where missing. Close it with phl_output_close. */
bool phl_staged_open(phl_output_file *file, const char *folder, const char *name, phl_error *error);

/* Checks `content`, and writes it. */
bool phl_staged_save(const char *folder, const char *name, const phl_buffer *content,
                     phl_error *error);
