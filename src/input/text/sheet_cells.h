/* The inside of a sheet, for the files that read one. */
#pragma once

#include "base/buffer.h"
#include "input/text/notes.h"
#include "input/text/sheet_column.h"

enum { PHL_MOST_SHEET_COLUMNS = 16384, PHL_MOST_TITLE_ROWS = 1000 };

/* Every cell of a CSV file is text. */
typedef enum phl_cell_kind {
    PHL_CELL_TEXT,
    PHL_CELL_NUMBER,     /* with a decimal point, which is never in doubt */
    PHL_CELL_NO_RESULT,  /* a formula that was never calculated; its text is empty */
    PHL_CELL_ZERO_RESULT /* a formula whose 0 may only stand in for its value */
} phl_cell_kind;

typedef struct phl_sheet_cell {
    uint32_t text; /* an offset into the sheet's bytes, which are limited to 2 GB */
    phl_cell_kind kind;
} phl_sheet_cell;

typedef struct phl_sheet_row {
    int64_t line; /* or the row's number in its worksheet */
    int64_t first_cell;
    int cell_count; /* the cells past these are empty */
    bool is_hidden;
} phl_sheet_row;

struct phl_sheet {
    char *path;
    char *worksheet;   /* NULL for CSV */
    char separator[5]; /* one character; none in a workbook */
    phl_buffer bytes;  /* every cell, ended by a NUL */
    phl_sheet_cell *cells;
    int64_t cell_count, cell_capacity;
    phl_sheet_row *rows; /* the header, then the samples */
    int64_t row_count, row_capacity;
    int path_column;
    phl_column_style *styles;
    unsigned marks; /* the decimal marks of all plain numbers */
    char note[PHL_NOTE_SIZE], warning[PHL_NOTE_SIZE];
};
