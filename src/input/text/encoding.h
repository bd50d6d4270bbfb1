/* From the encodings that editors and spreadsheets save to UTF-8. */
#pragma once

#include "base/buffer.h"
#include "input/text/span.h"

/* iconv's name for the UTF-16 or UTF-32 that `head` starts with, or NULL. */
const char *phl_wide_encoding(phl_span head);

/* Appends `bytes`, which are in `encoding`, to `text`. */
bool phl_decode(phl_span bytes, const char *encoding, phl_buffer *text, phl_error *error);

bool phl_is_ascii(phl_span bytes);
bool phl_is_utf8(phl_span bytes);

/* Whether two names are the same, be their accents composed or not. */
bool phl_is_same_text(const char *first, const char *second);

/* Appends `line` to `text`, taking what is not UTF-8 as Windows-1252. `western` tells whether
 * those bytes stand as they would in a Western European language. */
bool phl_decode_legacy(phl_span line, phl_buffer *text, bool *western, phl_error *error);

/* What binary data that start with `head` are, such as "a zip archive", or NULL. */
const char *phl_foreign_format(phl_span head);
