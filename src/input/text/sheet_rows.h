/* Makes a sheet of the rows of a CSV file or a worksheet, by the same rules. */
#pragma once

#include "input/text/sheet.h"
#include "input/text/sheet_cells.h"

typedef struct phl_written_row {
    phl_fields cells;           /* trimmed, and at least one */
    const phl_cell_kind *kinds; /* NULL if all are text */
    int64_t line;
    bool is_hidden;
} phl_written_row;

/* Whether the cells name a column `path`. Takes a comment's # off the first. */
bool phl_is_sheet_header(phl_fields *cells);

/* The caller frees the sheet, even after a failure. `worksheet` is NULL for CSV. */
bool phl_sheet_create(const char *path, const char *worksheet, phl_sheet **sheet, phl_error *error);

/* The first row must be the header. Comments and the like are passed over. */
bool phl_sheet_add_row(phl_sheet *sheet, const phl_written_row *row, phl_error *error);

/* Whether the row's path names a file or folder that exists. */
bool phl_sheet_finds_file(const phl_sheet *sheet, int64_t row, bool *found, phl_error *error);

/* After the last row. Leaves out rows of units and totals, and finds the columns' styles. */
bool phl_sheet_finish(phl_sheet *sheet, phl_error *error);
