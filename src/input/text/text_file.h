/* Text files as people save them. */
#pragma once

#include "base/buffer.h"

/* Reads a whole file, gzipped or not, as UTF-8 with \n line ends and no byte-order mark. Refuses
 * more than `max_bytes` of text. The caller frees `text`. */
bool phl_text_read(const char *path, int64_t max_bytes, phl_buffer *text, phl_error *error);

/* True if all of `text`, blanks aside, is one number with a decimal point. Takes inf and nan. */
bool phl_parse_number(const char *text, double *value);

/* The same as phl_text_read. `legacy_line` is the first line that was not UTF-8 and was taken as
 * Windows-1252, or 0. */
bool phl_text_read_noting(const char *path, int64_t max_bytes, phl_buffer *text,
                          int64_t *legacy_line, phl_error *error);
