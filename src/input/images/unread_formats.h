/* Formats that phlin does not read, known so that it can name them and say how to convert them. */
#pragma once

#include "input/text/file.h"

typedef struct phl_unread_format phl_unread_format;

/* By the file's first bytes, which may be gzipped. NULL for none. */
bool phl_unread_format_of_bytes(phl_file *file, const phl_unread_format **format, phl_error *error);

/* By the extension, or by the whole name of a file that marks a folder. NULL for none. */
const phl_unread_format *phl_unread_format_of_name(const char *path);

/* Whether a folder of such files can be the slices of a volume. */
bool phl_may_be_slices(const phl_unread_format *format);

const char *phl_unread_format_name(const phl_unread_format *format);

/* Fails with the format's name and the way to convert it. `member` is NULL where `path` is a file,
 * and for a folder the name of the file in it that has the format. */
bool phl_refuse_unread(const phl_unread_format *format, const char *path, const char *member,
                       phl_error *error);
