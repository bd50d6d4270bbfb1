/* A sample sheet from one worksheet of an Excel workbook. */
#pragma once

#include "input/text/sheet.h"

/* As phl_sheet_read, for a file of `size` bytes. The caller frees the sheet, even after a failure.
 * A build without libzip or Expat lacks this function. */
bool phl_read_workbook(const char *path, int64_t size, const char *worksheet, phl_sheet **sheet,
                       phl_error *error);
