#include "input/text/worksheet.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/number_format.h"
#include "input/text/number.h"
#include "input/text/sheet_rows.h"

enum { MOST_ROWS = 1 << 20 };

typedef struct position {
    int64_t row; /* from 1 */
    int column;  /* from 0 */
} position;

typedef struct reading {
    phl_workbook *workbook;
    phl_sheet *sheet;
    int64_t most_rows;
    bool done;
    bool has_result; /* some formula has a value other than 0 */
    int64_t merged_ranges;

    position at;
    char type[16]; /* of the cell in hand */
    int64_t style;
    bool has_formula, has_value;
    phl_buffer value;

    phl_written_row row;
    phl_buffer texts; /* of the row's cells, which have their offsets until it ends */
    int64_t offsets[PHL_MOST_SHEET_COLUMNS];
    phl_span cells[PHL_MOST_SHEET_COLUMNS];
    phl_cell_kind kinds[PHL_MOST_SHEET_COLUMNS];
} reading;

/* A name such as B7. */
static bool parse_position(phl_span name, position *parsed) {
    int64_t column = 0;
    for (; name.length > 0 && column <= PHL_MOST_SHEET_COLUMNS && (name.start[0] | ' ') >= 'a' &&
           (name.start[0] | ' ') <= 'z';
         name = phl_span_from(name, 1)) {
        column = 26 * column + (name.start[0] | ' ') - 'a' + 1;
    }
    parsed->column = (int)column - 1;
    return column >= 1 && column <= PHL_MOST_SHEET_COLUMNS &&
           phl_parse_integer(name, &parsed->row) && parsed->row >= 1 && parsed->row <= MOST_ROWS;
}

/* Rows and cells need not say where they are, and then follow the last. */
static bool start_row(reading *state, const phl_xml_tag *tag, phl_error *error) {
    phl_span written = phl_xml_attribute(tag, "r");
    double row = (double)state->at.row + 1;
    if ((written.length > 0 && !phl_parse_number(written, &row)) ||
        !(row > (double)state->at.row && row <= MOST_ROWS && row == floor(row))) {
        return PHL_REFUSE(
            error, "it is damaged: the row after row %" PRId64 " is out of order, or beyond row %d",
            state->at.row, MOST_ROWS);
    }
    state->at = (position){(int64_t)row, -1};
    state->row = (phl_written_row){.cells.items = state->cells,
                                   .kinds = state->kinds,
                                   .line = state->at.row,
                                   .is_hidden = phl_xml_is_true(tag, "hidden")};
    state->texts.size = 0;
    state->done = state->sheet->row_count == 0 && state->at.row > PHL_MOST_TITLE_ROWS;
    return true;
}

static bool start_cell(reading *state, const phl_xml_tag *tag, phl_error *error) {
    phl_span name = phl_xml_attribute(tag, "r");
    position named = {state->at.row, state->at.column + 1};
    if (name.length > 0 ? !parse_position(name, &named) : named.column == PHL_MOST_SHEET_COLUMNS) {
        return PHL_REFUSE(error,
                          "it is damaged: row %" PRId64 " has a cell '%.*s' outside the worksheet",
                          state->at.row, PHL_QUOTE(name));
    }
    state->at.column = named.column;
    snprintf(state->type, sizeof state->type, "%s", phl_xml_attribute(tag, "t").start);
    state->style = 0;
    phl_parse_integer(phl_xml_attribute(tag, "s"), &state->style);
    state->has_formula = state->has_value = false;
    state->value.size = 0;
    return true;
}

static bool append_shared_string(reading *state, phl_span value) {
    const phl_workbook *book = state->workbook;
    int64_t index;
    if (!phl_parse_integer(value, &index) || index < 0 || index >= book->string_count) {
        return false;
    }
    int64_t start = index > 0 ? book->string_ends[index - 1] : 0;
    phl_buffer_append(&state->texts, phl_buffer_text(&book->strings) + start,
                      (size_t)(book->string_ends[index] - start));
    return true;
}

/* Excel stores 0.1 with 17 digits, and others 3 as 3.0, but as labels they must read as typed. A
 * long whole number may be an id, whose digits a double would lose. */
static bool append_number(reading *state, phl_span value, phl_cell_kind *kind) {
    const phl_workbook *book = state->workbook;
    double number;
    if (!phl_parse_number(value, &number)) {
        return false;
    }
    bool has_style = state->style >= 0 && state->style < book->style_count;
    phl_shown_as shown = has_style ? book->styles[state->style] : PHL_AS_NUMBER;
    if (!phl_append_date(number, shown, book->from_1904, &state->texts)) {
        phl_number_text shortest = phl_format_number(number);
        bool is_whole = phl_span_before(value, ".eE").length == value.length;
        value = is_whole ? value : phl_span_of(shortest.text);
        phl_buffer_append(&state->texts, value.start, (size_t)value.length);
        *kind = PHL_CELL_NUMBER;
    }
    *kind = state->has_formula && number == 0 ? PHL_CELL_ZERO_RESULT : *kind;
    return true;
}

/* False if the value does not fit the cell's type. */
static bool append_value(reading *state, phl_cell_kind *kind) {
    phl_span type = phl_span_of(state->type);
    phl_span value = phl_span_trim((phl_span){phl_buffer_text(&state->value), state->value.size});
    *kind = PHL_CELL_TEXT;
    if (value.length == 0) {
        bool is_empty_text = state->has_value && phl_span_is(type, "str|inlineStr");
        *kind = state->has_formula && !is_empty_text ? PHL_CELL_NO_RESULT : PHL_CELL_TEXT;
    } else if (type.length == 0 || phl_span_is(type, "n")) {
        return append_number(state, value, kind);
    } else if (phl_span_is(type, "s")) {
        return append_shared_string(state, value);
    } else if (phl_span_is(type, "b")) {
        phl_buffer_append_text(&state->texts, phl_span_is(value, "1|true") ? "TRUE" : "FALSE");
        return phl_span_is(value, "0|1|false|true");
    } else if (phl_span_is(type, "d")) {
        phl_append_iso_date(value, &state->texts);
    } else {
        phl_buffer_append(&state->texts, value.start, (size_t)value.length);
    }
    return true;
}

static void pad_row(reading *state, int64_t count) {
    for (int64_t *column = &state->row.cells.count; *column < count; ++*column) {
        state->offsets[*column] = state->cells[*column].length = 0;
        state->kinds[*column] = PHL_CELL_TEXT;
    }
}

/* No separator can have gone astray here, so what stands beside the table is only a remark. */
static bool end_cell(reading *state, phl_error *error) {
    int column = state->at.column;
    int64_t offset = state->texts.size;
    phl_cell_kind kind;
    if (state->style > 0 && state->workbook->style_count == 0) {
        return PHL_REFUSE(error,
                          "it is damaged: the styles, which tell dates from numbers, are missing");
    }
    if (!append_value(state, &kind)) {
        return PHL_REFUSE(
            error, "it is damaged: cell %s cannot hold '%.*s'",
            phl_cell_name(state->at.row, column).text,
            PHL_QUOTE(((phl_span){phl_buffer_text(&state->value), state->value.size})));
    }
    if (!phl_buffer_check(&state->value, error) || !phl_buffer_check(&state->texts, error) ||
        !phl_package_count(&state->workbook->package, state->texts.size - offset, error)) {
        return false;
    }
    state->has_result |= state->has_formula && kind < PHL_CELL_NO_RESULT;
    const char *texts = phl_buffer_text(&state->texts);
    phl_span text = phl_span_trim((phl_span){texts + offset, state->texts.size - offset});
    bool has_header = state->sheet->row_count > 0;
    if ((text.length > 0 || (has_header && kind == PHL_CELL_NO_RESULT)) &&
        (!has_header || column < phl_sheet_column_count(state->sheet))) {
        pad_row(state, column + 1);
        state->offsets[column] = text.start - texts;
        state->cells[column].length = text.length;
        state->kinds[column] = kind;
    }
    return true;
}

/* Rows get all the header's columns, because a merged range may yet fill them. */
static bool end_row(reading *state, phl_error *error) {
    phl_sheet *sheet = state->sheet;
    phl_fields *cells = &state->row.cells;
    if (cells->count == 0) {
        return true;
    }
    pad_row(state, sheet->row_count > 0 ? phl_sheet_column_count(sheet) : 0);
    for (int64_t column = 0; column < cells->count; column++) {
        cells->items[column].start = phl_buffer_text(&state->texts) + state->offsets[column];
    }
    bool ok = phl_package_count(&state->workbook->package,
                                cells->count * (int64_t)sizeof(phl_sheet_cell), error) &&
              ((sheet->row_count == 0 && !phl_is_sheet_header(cells)) ||
               phl_sheet_add_row(sheet, &state->row, error));
    state->done = sheet->row_count > state->most_rows;
    return ok;
}

/* The index among the sheet's rows, whose lines rise. */
static int64_t first_row_from(const phl_sheet *sheet, int64_t line) {
    int64_t low = 0;
    for (int64_t high = sheet->row_count; low < high;) {
        int64_t middle = (low + high) / 2;
        if (sheet->rows[middle].line < line) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* A label that is merged over several samples, such as their group or split, is meant for each.
 * The range's other columns show nothing, whatever they store. */
static bool fill_merged_range(reading *state, phl_span range, phl_error *error) {
    phl_sheet *sheet = state->sheet;
    phl_span corner = phl_span_before(range, ":");
    position first;
    position last;
    if (!parse_position(corner, &first) ||
        !parse_position(phl_span_from(range, PHL_MIN(corner.length + 1, range.length)), &last)) {
        return true;
    }
    int64_t top = first_row_from(sheet, first.row);
    if (top == 0 || top == sheet->row_count || first.column >= phl_sheet_column_count(sheet)) {
        return true;
    }
    phl_sheet_cell label = sheet->cells[sheet->rows[top].first_cell + first.column];
    int64_t length = (int64_t)strlen(sheet->bytes.bytes + label.text);
    const phl_sheet_cell empty = {(uint32_t)(label.text + length), PHL_CELL_TEXT};
    label = sheet->rows[top].line == first.row ? label : empty;
    int columns = PHL_MIN(last.column + 1, phl_sheet_column_count(sheet)) - first.column;
    int64_t rows = first_row_from(sheet, last.row + 1) - top;
    if (!phl_package_count(&state->workbook->package,
                           PHL_MAX(rows, 1) * (length + PHL_MAX(columns, 1)), error)) {
        return false;
    }
    for (int64_t row = top; row < top + rows; row++) {
        for (int column = 0; column < columns; column++) {
            sheet->cells[sheet->rows[row].first_cell + first.column + column] =
                column == 0 ? label : empty;
        }
    }
    if (rows > 1 && label.text != empty.text && state->merged_ranges++ == 0) {
        PHL_ADD_NOTE(sheet, "merged cells such as %.*s give their value to each of their rows",
                     PHL_QUOTE(range));
    }
    return true;
}

static bool visit_cells(void *context, const phl_xml_tag *tag, phl_error *error) {
    reading *state = context;
    bool starts = tag->attributes != NULL;
    if (phl_xml_is(tag, "row", "c") && state->at.row > 0) {
        return starts ? start_cell(state, tag, error)
                      : state->at.column < 0 || end_cell(state, error);
    }
    if (phl_xml_is(tag, "sheetData", "row")) {
        return starts ? start_row(state, tag, error) : end_row(state, error);
    }
    if (phl_xml_ends(tag, "c", "v")) {
        phl_append_unescaped(tag->text, &state->value);
    }
    phl_append_run(tag, &state->value);
    state->has_value |= phl_xml_is(tag, "c", "v") || phl_xml_is(tag, "c", "is");
    state->has_formula |= phl_xml_is(tag, "c", "f");
    return !phl_xml_starts(tag, "mergeCells", "mergeCell") ||
           fill_merged_range(state, phl_xml_attribute(tag, "ref"), error);
}

bool phl_worksheet_read(phl_workbook *workbook, const phl_worksheet *worksheet, int64_t most_rows,
                        phl_sheet *sheet, phl_error *error) {
    reading *state;
    if (!PHL_NEW_ZEROED(state, 1, error)) {
        return false;
    }
    state->workbook = workbook;
    state->sheet = sheet;
    state->most_rows = most_rows;
    bool ok = phl_package_parse(&workbook->package, worksheet->part, visit_cells, state,
                                &state->done, error);
    /* XlsxWriter stores 0 for every formula, and asks the next reader to calculate them. */
    bool zeros_stand_in = workbook->asks_for_calculation && !state->has_result;
    for (int64_t i = 0; i < sheet->cell_count; i++) {
        if (sheet->cells[i].kind == PHL_CELL_ZERO_RESULT) {
            sheet->cells[i].kind = zeros_stand_in ? PHL_CELL_NO_RESULT : PHL_CELL_NUMBER;
        }
    }
    phl_buffer_free(&state->value);
    phl_buffer_free(&state->texts);
    free(state);
    return ok;
}
