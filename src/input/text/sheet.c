#include "input/text/sheet.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "base/memory.h"
#include "input/text/encoding.h"
#include "input/text/number.h"
#include "input/text/sheet_cells.h"

int64_t phl_sheet_row_count(const phl_sheet *sheet) {
    return sheet->row_count - 1;
}

int phl_sheet_column_count(const phl_sheet *sheet) {
    return sheet->rows[0].cell_count;
}

const char *phl_sheet_column_name(const phl_sheet *sheet, int column) {
    return phl_sheet_text(sheet, -1, column);
}

int phl_sheet_column(const phl_sheet *sheet, const char *name) {
    int similar = -1;
    for (int column = 0; column < phl_sheet_column_count(sheet); column++) {
        const char *candidate = phl_sheet_column_name(sheet, column);
        if (strcmp(candidate, name) == 0) {
            return column;
        }
        if (similar < 0 &&
            (strcasecmp(candidate, name) == 0 || phl_is_same_text(candidate, name))) {
            similar = column;
        }
    }
    return similar;
}

const char *phl_sheet_text(const phl_sheet *sheet, int64_t row, int column) {
    const phl_sheet_row *entry = &sheet->rows[row + 1];
    return column < entry->cell_count
               ? sheet->bytes.bytes + sheet->cells[entry->first_cell + column].text
               : "";
}

int64_t phl_sheet_line(const phl_sheet *sheet, int64_t row) {
    return sheet->rows[row + 1].line;
}

phl_place_text phl_cell_name(int64_t row, int column) {
    char letters[4] = "";
    char *first = letters + sizeof letters - 1;
    for (int rest = column + 1; rest > 0 && first > letters; rest = (rest - 1) / 26) {
        *--first = (char)('A' + (rest - 1) % 26);
    }
    phl_place_text name;
    snprintf(name.text, sizeof name.text, "%s%" PRId64, first, row);
    return name;
}

phl_place_text phl_sheet_place(const phl_sheet *sheet, int64_t row, int column) {
    int64_t line = phl_sheet_line(sheet, row);
    phl_place_text place;
    if (sheet->worksheet == NULL) {
        snprintf(place.text, sizeof place.text, "line %" PRId64, line);
    } else {
        snprintf(place.text, sizeof place.text, "worksheet '%.*s', cell %.16s",
                 PHL_QUOTE(phl_span_of(sheet->worksheet)), phl_cell_name(line, column).text);
    }
    return place;
}

bool phl_sheet_is_number(const phl_sheet *sheet, int64_t row, int column) {
    return phl_cell_is_number(&sheet->styles[column],
                              phl_span_of(phl_sheet_text(sheet, row, column)));
}

bool phl_sheet_number(const phl_sheet *sheet, int64_t row, int column, double *value,
                      phl_error *error) {
    phl_span name = phl_span_of(phl_sheet_column_name(sheet, column));
    const phl_sheet_row *entry = &sheet->rows[row + 1];
    phl_column_style style = sheet->styles[column];
    if (column < entry->cell_count &&
        sheet->cells[entry->first_cell + column].kind == PHL_CELL_NUMBER) {
        style.marks = PHL_MARK_POINT;
    }
    return phl_cell_number(&style, phl_span_of(phl_sheet_text(sheet, row, column)), sheet->marks,
                           sheet->separator[0], value, error) ||
           PHL_FAIL_IN(error, "%s: %s, column '%.*s'", sheet->path,
                       phl_sheet_place(sheet, row, column).text, PHL_QUOTE(name));
}

const char *phl_sheet_column_unit(const phl_sheet *sheet, int column) {
    return sheet->styles[column].unit != NULL ? sheet->styles[column].unit : "";
}

const char *phl_sheet_column_note(const phl_sheet *sheet, int column, bool *doubtful) {
    *doubtful = !sheet->styles[column].holds_quantities;
    return sheet->styles[column].note != NULL ? sheet->styles[column].note : "";
}

const char *phl_sheet_note(const phl_sheet *sheet) {
    return sheet->note;
}

const char *phl_sheet_warning(const phl_sheet *sheet) {
    return sheet->warning;
}

void phl_sheet_free(phl_sheet *sheet) {
    if (sheet == NULL) {
        return;
    }
    for (int i = 0; sheet->row_count > 0 && i < phl_sheet_column_count(sheet); i++) {
        free(sheet->styles[i].unit);
        free(sheet->styles[i].note);
    }
    free(sheet->path);
    free(sheet->worksheet);
    phl_buffer_free(&sheet->bytes);
    free(sheet->cells);
    free(sheet->rows);
    free(sheet->styles);
    free(sheet);
}
