#include "input/text/table.h"

#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "input/text/number.h"

phl_span phl_without_comment(phl_span line) {
    phl_span trimmed = phl_span_trim(line);
    if (trimmed.length == 0 || (!phl_is_digit(trimmed.start[0]) &&
                                (phl_span_starts(trimmed, "%") || phl_span_starts(trimmed, "//") ||
                                 phl_span_starts(trimmed, "```")))) {
        return (phl_span){line.start, 0};
    }
    phl_span before = phl_span_before(line, "#");
    bool is_comment =
        before.length < line.length &&
        (phl_span_trim(before).length == 0 || phl_is_blank(before.start[before.length - 1])) &&
        !phl_is_spreadsheet_error(phl_span_from(line, before.length));
    return is_comment ? before : line;
}

bool phl_next_table_line(phl_lines *lines, phl_span *line) {
    while (phl_lines_next(lines, line)) {
        *line = phl_without_comment(*line);
        if (line->length > 0) {
            return true;
        }
    }
    return false;
}

bool phl_table_next_fields(phl_table *table, phl_error *error) {
    table->row.count = 0;
    for (phl_span line; table->row.count == 0 && phl_next_table_line(table->lines, &line);) {
        if (!phl_split(line, table->separator, &table->row, error)) {
            return false;
        }
    }
    return true;
}

static bool check_marks(const phl_table *table, phl_error *error) {
    for (int comma = 0; comma < 2; comma++) {
        unsigned doubtful = comma ? PHL_MARK_DOUBTFUL_COMMA : PHL_MARK_DOUBTFUL_POINT;
        if (!phl_marks_are_decimal(table->marks & doubtful, table->marks, table->separator)) {
            phl_refuse_doubtful(phl_span_of(table->first_doubtful[comma].text), error);
            return PHL_FAIL_IN(error, "line %" PRId64, table->first_doubtful[comma].line);
        }
    }
    return true;
}

bool phl_table_next_ragged(phl_table *table, phl_error *error) {
    return phl_table_next_fields(table, error) &&
           (table->row.count > 0 || check_marks(table, error));
}

bool phl_table_next(phl_table *table, phl_error *error) {
    phl_fields *row = &table->row;
    if (!phl_table_next_ragged(table, error) ||
        !PHL_RESERVE(row->items, row->capacity, table->width, error)) {
        return false;
    }
    /* Under a header, cells at the end may be empty; reading one as a number is the error. */
    while (row->count > 0 && row->count < table->names.count && table->separator != ' ') {
        row->items[row->count++] = phl_span_of("");
    }
    return row->count == 0 || row->count == table->width ||
           PHL_REFUSE_LINE(table->lines, error,
                           "%" PRId64 " value%s, where other rows have %" PRId64, row->count,
                           row->count == 1 ? "" : "s", table->width);
}

static bool refuse_cell(const phl_table *table, int64_t column, const char *fault,
                        phl_error *error) {
    return PHL_REFUSE(error, "line %" PRId64 ", column %" PRId64 ": '%.*s' %s",
                      table->lines->at.line, column + 1, PHL_QUOTE(table->row.items[column]),
                      fault);
}

bool phl_table_number(phl_table *table, int64_t column, bool finite, double *value,
                      phl_error *error) {
    phl_span cell = table->row.items[column];
    unsigned mark;
    if (!phl_parse_spelled(cell, value, &mark)) {
        return refuse_cell(
            table, column,
            cell.length > 0 ? "is not a number" : "is empty, where a number is needed", error);
    }
    if (isnan(*value) || (finite && isinf(*value))) {
        return refuse_cell(table, column, isnan(*value) ? "is not a number (NaN)" : "is not finite",
                           error);
    }
    if (mark & ~table->marks & (PHL_MARK_DOUBTFUL_POINT | PHL_MARK_DOUBTFUL_COMMA)) {
        bool comma = mark == PHL_MARK_DOUBTFUL_COMMA;
        table->first_doubtful[comma].line = table->lines->at.line;
        snprintf(table->first_doubtful[comma].text, sizeof table->first_doubtful[comma].text,
                 "%.*s", PHL_QUOTE(cell));
    }
    table->marks |= mark;
    return true;
}

bool phl_table_numbers(phl_table *table, bool finite, double *values, phl_error *error) {
    for (int64_t column = 0; column < table->width; column++) {
        if (table->kinds[column] == PHL_COLUMN_NUMBERS &&
            !phl_table_number(table, column, finite, values++, error)) {
            return false;
        }
        if (table->kinds[column] == PHL_COLUMN_LABELS &&
            phl_is_spelled_number(table->row.items[column])) {
            return refuse_cell(table, column, "is a number, where other rows have none", error);
        }
    }
    return true;
}

void phl_table_close(phl_table *table) {
    free(table->kinds);
    free(table->names.items);
    free(table->row.items);
    free(table->units.items);
    free(table->header);
    free(table->unit_line);
}
