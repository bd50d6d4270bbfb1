/* The cells of a worksheet, as the text that a CSV file would hold. */
#pragma once

#include "input/text/sheet.h"
#include "input/text/workbook.h"

/* Reads the header and up to `most_rows` rows below it into `sheet`, which is left without rows if
 * the worksheet has no header. */
bool phl_worksheet_read(phl_workbook *workbook, const phl_worksheet *worksheet, int64_t most_rows,
                        phl_sheet *sheet, phl_error *error);
