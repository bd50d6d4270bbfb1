/* Finds a file's format, by its first bytes where these are telling. */
#pragma once

#include "input/format.h"

/* Gives phl_table_format for all text, and where nothing is known. `has_shape` tells that the user
 * describes headerless files. Fails for an empty file, and for one whose name promises a format
 * that it does not hold or whose format phlin does not read. */
bool phl_identify_format(phl_file *file, const char *path, bool has_shape,
                         const phl_file_format **format, phl_error *error);

/* Tells the formats of text apart, and leaves `lines` at their start. */
const phl_file_format *phl_identify_text_format(phl_lines *lines, const char *path);

/* The format of images or arrays that a name stands for, or else phl_table_format. */
const phl_file_format *phl_format_of_name(const char *path);

/* Whether its extension is that of any format but a plain table. */
bool phl_is_named_as_data(const char *path);

/* Opens the volume's file with the reader of its format. */
bool phl_open_by_format(phl_volume *volume, phl_error *error);
