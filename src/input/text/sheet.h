/* Sample sheets: a table with a header, in a CSV file or an Excel workbook. */
#pragma once

#include <stdint.h>

#include "phlin/error.h"

typedef struct phl_sheet phl_sheet;

/* The header is the first row with a column named `path`. For a NULL `worksheet`, a workbook's
 * is the one that lists samples. */
bool phl_sheet_read(const char *path, const char *worksheet, phl_sheet **sheet, phl_error *error);

int64_t phl_sheet_row_count(const phl_sheet *sheet);
int phl_sheet_column_count(const phl_sheet *sheet);
const char *phl_sheet_column_name(const phl_sheet *sheet, int column);

/* An exact match wins over one that ignores letter case or the form of accents; -1 where there is
 * neither. */
int phl_sheet_column(const phl_sheet *sheet, const char *name);

/* UTF-8, trimmed, never NULL. The sheet owns it. */
const char *phl_sheet_text(const phl_sheet *sheet, int64_t row, int column);

/* The row's line in the file, or its number in the worksheet, from 1. */
int64_t phl_sheet_line(const phl_sheet *sheet, int64_t row);

typedef struct phl_place_text {
    char text[112];
} phl_place_text;

/* For messages: "line 7", or "worksheet 'Cores', cell B7". */
phl_place_text phl_sheet_place(const phl_sheet *sheet, int64_t row, int column);

/* B7, for the row 7 and the column 1. */
phl_place_text phl_cell_name(int64_t row, int column);

/* Whether the cell is written as a number in the sheet's dialect, be it inf, nan or ambiguous. In
 * a column of measurements, so are 32.8%, 412 mD, $5, 12 ± 3 and <0.1. */
bool phl_sheet_is_number(const phl_sheet *sheet, int64_t row, int column);

/* A finite number in the column's unit, or an error that names the file, place, column and value.
 */
bool phl_sheet_number(const phl_sheet *sheet, int64_t row, int column, double *value,
                      phl_error *error);

/* The unit that the column's cells state, or "". Of several, the first to which most convert. */
const char *phl_sheet_column_unit(const phl_sheet *sheet, int column);

/* What else one who uses the column should know about how it was read, or "". */
const char *phl_sheet_column_note(const phl_sheet *sheet, int column, bool *doubtful);

/* What the user should know about how the sheet was read, or "". */
const char *phl_sheet_note(const phl_sheet *sheet);

/* What is in doubt, a line for each point, or "". */
const char *phl_sheet_warning(const phl_sheet *sheet);

/* Safe on NULL. */
void phl_sheet_free(phl_sheet *sheet);
