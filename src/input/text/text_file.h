/* Text files as people save them. */
#pragma once

#include "base/buffer.h"

/* Reads a whole file, gzipped or not, as UTF-8 with \n line ends and no byte-order mark. Refuses
 * more than `max_bytes` of text. The caller frees `text`. Unless it is NULL, `legacy_line` becomes
 * the first line that was taken as Windows-1252, or 0. */
bool phl_text_read(const char *path, int64_t max_bytes, phl_buffer *text, int64_t *legacy_line,
                   phl_error *error);
