#include "input/text/sheet_rows.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/path.h"
#include "input/text/file.h"
#include "input/text/number.h"
#include "input/text/quantity.h"
#include "input/text/written_path.h"

enum { MOST_NOTED_ROWS = 4 };

static const char path_name[] = "path";

bool phl_is_sheet_header(phl_fields *cells) {
    phl_span *first = &cells->items[0];
    phl_span bare = phl_span_trim(phl_span_from(*first, phl_span_starts(*first, "#")));
    /* NumPy writes the header as a comment; a lone # is a column of row numbers. */
    *first = bare.length > 0 ? bare : *first;
    return phl_fields_find(cells, path_name) >= 0;
}

bool phl_sheet_create(const char *path, const char *worksheet, phl_sheet **sheet,
                      phl_error *error) {
    return PHL_NEW_ZEROED(*sheet, 1, error) &&
           ((*sheet)->path = phl_copy_string(path, error)) != NULL &&
           (worksheet == NULL || ((*sheet)->worksheet = phl_copy_string(worksheet, error)) != NULL);
}

static bool keep_row(phl_sheet *sheet, const phl_written_row *row, phl_error *error) {
    const phl_fields *cells = &row->cells;
    if (!PHL_RESERVE(sheet->rows, sheet->row_capacity, sheet->row_count + 1, error) ||
        !PHL_RESERVE(sheet->cells, sheet->cell_capacity, sheet->cell_count + cells->count, error)) {
        return false;
    }
    sheet->rows[sheet->row_count++] =
        (phl_sheet_row){row->line, sheet->cell_count, (int)cells->count, row->is_hidden};
    for (int64_t column = 0; column < cells->count; column++) {
        sheet->cells[sheet->cell_count++] = (phl_sheet_cell){
            (uint32_t)sheet->bytes.size, row->kinds != NULL ? row->kinds[column] : PHL_CELL_TEXT};
        phl_buffer_append(&sheet->bytes, cells->items[column].start,
                          (size_t)cells->items[column].length);
        phl_buffer_append(&sheet->bytes, "", 1);
    }
    return phl_buffer_check(&sheet->bytes, error);
}

static bool keep_header(phl_sheet *sheet, const phl_written_row *row, phl_error *error) {
    if (row->cells.count > PHL_MOST_SHEET_COLUMNS) {
        return PHL_REFUSE(error, "the header has %" PRId64 " columns; the limit is %d",
                          row->cells.count, PHL_MOST_SHEET_COLUMNS);
    }
    bool ok = PHL_NEW_ZEROED(sheet->styles, row->cells.count, error) && keep_row(sheet, row, error);
    sheet->path_column = ok ? phl_sheet_column(sheet, path_name) : 0;
    return ok;
}

/* Comments, Markdown fences, and the header again where sheets were joined. */
static bool is_decoration(const phl_sheet *sheet, const phl_fields *cells) {
    int columns = phl_sheet_column_count(sheet);
    phl_span first = cells->items[0];
    int64_t filled = cells->count;
    while (filled > 1 && cells->items[filled - 1].length == 0) {
        filled--;
    }
    if (phl_span_starts(first, "```") || phl_span_starts(first, "# ") ||
        (phl_span_starts(first, "#") && filled == 1 && columns > 1)) {
        return true;
    }
    bool same = cells->count == columns;
    for (int column = 0; same && column < columns; column++) {
        same = phl_span_equals(cells->items[column],
                               phl_span_of(phl_sheet_column_name(sheet, column)));
    }
    return same;
}

static bool check_row(const phl_sheet *sheet, const phl_written_row *row, phl_error *error) {
    const phl_fields *cells = &row->cells;
    int key = sheet->path_column;
    bool too_long = cells->count > phl_sheet_column_count(sheet);
    if (too_long ? phl_fields_find(cells, path_name) >= 0
                 : key < cells->count && phl_span_is(cells->items[key], path_name)) {
        return PHL_REFUSE(error,
                          "%s %" PRId64 " and %" PRId64
                          " are both headers with a column '%s', and they differ; remove one",
                          sheet->worksheet != NULL ? "rows" : "lines", sheet->rows[0].line,
                          row->line, phl_sheet_column_name(sheet, key));
    }
    if (too_long) {
        return PHL_REFUSE(error,
                          "line %" PRId64 " has %" PRId64 " cells, but the header names %d; a cell "
                          "with the separator '%s' in it needs quotes%s",
                          row->line, cells->count, phl_sheet_column_count(sheet), sheet->separator,
                          sheet->separator[0] == ',' ? ", as does a decimal comma" : "");
    }
    return true;
}

bool phl_sheet_add_row(phl_sheet *sheet, const phl_written_row *row, phl_error *error) {
    if (sheet->row_count == 0) {
        return keep_header(sheet, row, error);
    }
    return is_decoration(sheet, &row->cells) ||
           (check_row(sheet, row, error) && keep_row(sheet, row, error));
}

static phl_span cell_at(const phl_sheet *sheet, int64_t row, int column) {
    return phl_span_of(phl_sheet_text(sheet, row, column));
}

bool phl_sheet_finds_file(const phl_sheet *sheet, int64_t row, bool *found, phl_error *error) {
    const char *written = phl_sheet_text(sheet, row, sheet->path_column);
    char *path = phl_path_beside(sheet->path, written, error);
    *found = path != NULL && *written != '\0' && phl_path_exists(path);
    free(path);
    return path != NULL;
}

static bool is_bracketed(phl_span cell) {
    return cell.length > 2 && strchr("([", cell.start[0]) != NULL &&
           strchr(")]", cell.start[cell.length - 1]) != NULL;
}

static bool is_unit(phl_span cell) {
    return is_bracketed(cell) || phl_is_known_unit(cell) ||
           phl_span_is(phl_span_before(cell, ":"),
                       "-|\u2013|\u2014|unit|units|a.u.|fraction|pixel|pixels|voxel|voxels");
}

/* No file's name and no number, and at least as many units as other words. */
static bool lists_units(const phl_sheet *sheet, int64_t row) {
    phl_span path = cell_at(sheet, row, sheet->path_column);
    int units = 0;
    int words = 0;
    for (int column = 0; column < sheet->rows[row + 1].cell_count; column++) {
        phl_span cell = cell_at(sheet, row, column);
        if (cell.length == 0 || phl_span_is(cell, "1")) {
            continue;
        }
        if (phl_is_spelled_number(cell)) {
            return false;
        }
        ++*(is_unit(cell) ? &units : &words);
    }
    /* A name such as s-1.tif or m2.xyz starts as a compound unit does. */
    bool names_file = !(path.length == 0 || is_unit(path) || phl_span_is(path, "text|file")) ||
                      phl_span_before(path, "./\\").length < path.length;
    return !names_file && units > 0 && units >= words;
}

/* It starts with a word such as Total, and has no other path than that word or a count. */
static bool sums_up(const phl_sheet *sheet, int64_t row) {
    int first = 0;
    while (first < sheet->path_column && cell_at(sheet, row, first).length == 0) {
        first++;
    }
    phl_span path = cell_at(sheet, row, sheet->path_column);
    while (path.length == 0 && first + 1 < sheet->rows[row + 1].cell_count &&
           cell_at(sheet, row, first).length == 0) {
        first++;
    }
    phl_span label = cell_at(sheet, row, first);
    return (phl_is_summary_label(label) ||
            phl_span_is(phl_span_before(label, ":"),
                        "count|min|max|minimum|maximum|sd|std|stdev|std dev|standard deviation")) &&
           (first == sheet->path_column || path.length == 0 || phl_is_spelled_number(path));
}

static bool leave_out_other_rows(phl_sheet *sheet, phl_error *error) {
    int64_t kept = 0;
    int64_t count = phl_sheet_row_count(sheet);
    for (int64_t row = 0; row < count; row++) {
        const char *holds = kept == 0 && lists_units(sheet, row) ? "units"
                            : sums_up(sheet, row)                ? "a total or another statistic"
                                                                 : NULL;
        bool is_sample = holds == NULL;
        if (!is_sample && !phl_sheet_finds_file(sheet, row, &is_sample, error)) {
            return false;
        }
        if (is_sample) {
            sheet->rows[++kept] = sheet->rows[row + 1];
        } else if (row - kept < MOST_NOTED_ROWS) {
            PHL_ADD_NOTE(sheet, "%s %" PRId64 " holds %s, and is no sample",
                         sheet->worksheet != NULL ? "row" : "line", phl_sheet_line(sheet, row),
                         holds);
        }
    }
    if (count - kept > MOST_NOTED_ROWS) {
        PHL_ADD_NOTE(sheet, "in all, %" PRId64 " such rows are left out", count - kept);
    }
    sheet->row_count = kept + 1;
    return true;
}

static bool check_names(const phl_sheet *sheet, phl_error *error) {
    for (int column = 0; column < phl_sheet_column_count(sheet); column++) {
        const char *name = phl_sheet_column_name(sheet, column);
        int first = name[0] == '\0' ? column : phl_sheet_column(sheet, name);
        for (int64_t row = 0; first != column && row < phl_sheet_row_count(sheet); row++) {
            if (!phl_span_equals(cell_at(sheet, row, first), cell_at(sheet, row, column))) {
                return PHL_REFUSE(error, "columns %d and %d are both named '%.*s', and they differ",
                                  first + 1, column + 1, PHL_QUOTE(phl_span_of(name)));
            }
        }
    }
    return true;
}

/* A row without a path never becomes a sample, so it has no say in how the others are read. */
static bool find_styles(phl_sheet *sheet, phl_error *error) {
    phl_fields cells = {0};
    bool ok = PHL_NEW(cells.items, phl_sheet_row_count(sheet), error);
    for (int column = 0; ok && column < phl_sheet_column_count(sheet); column++) {
        phl_column_style *style = &sheet->styles[column];
        cells.count = 0;
        for (int64_t row = 0; row < phl_sheet_row_count(sheet); row++) {
            const phl_sheet_row *entry = &sheet->rows[row + 1];
            if (column >= entry->cell_count ||
                *phl_sheet_text(sheet, row, sheet->path_column) == '\0') {
                continue;
            }
            phl_span cell = cells.items[cells.count++] = cell_at(sheet, row, column);
            unsigned mark;
            if (sheet->cells[entry->first_cell + column].kind == PHL_CELL_TEXT &&
                phl_parse_spelled(cell, &(double){0}, &mark)) {
                style->marks |= mark;
            }
        }
        sheet->marks |= style->marks;
        ok = phl_find_column_style(&cells, style, error);
    }
    free(cells.items);
    return ok;
}

bool phl_sheet_finish(phl_sheet *sheet, phl_error *error) {
    return leave_out_other_rows(sheet, error) && check_names(sheet, error) &&
           find_styles(sheet, error);
}
