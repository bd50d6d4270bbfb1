#include "input/text/table.h"

#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "input/text/number.h"

enum { SAMPLE_ROWS = 100, SAMPLE_BYTES = 1 << 16, FEWEST_SAMPLE_ROWS = 5, MOST_TITLE_LINES = 1000 };

static const char separators[] = " ;\t,|";

/* One of the first lines that hold anything. */
typedef struct sample_line {
    phl_text_position position;
    int64_t width, numbers;
} sample_line;

typedef struct sample {
    sample_line lines[SAMPLE_ROWS + MOST_TITLE_LINES];
    int count;
} sample;

static bool is_number(phl_span field) {
    double value;
    unsigned mark;
    return phl_scan_spelled(field, &value, &mark);
}

static int64_t count_numbers(const phl_fields *fields) {
    int64_t count = 0;
    for (int64_t i = 0; i < fields->count; i++) {
        count += is_number(fields->items[i]);
    }
    return count;
}

/* A spreadsheet's #N/A or #DIV/0! is a bad value, not a comment. */
static bool is_spreadsheet_error(phl_span text) {
    return phl_span_is(phl_span_before(text, " \t,;|\"!?"),
                       "#N/A|#DIV/0|#VALUE|#REF|#NAME|#NUM|#NULL|#NV|#WERT");
}

static phl_span without_comment(phl_span line) {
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
        !is_spreadsheet_error(phl_span_from(line, before.length));
    return is_comment ? before : line;
}

static bool next_line(phl_lines *lines, phl_span *line) {
    while (phl_lines_next(lines, line)) {
        *line = without_comment(*line);
        if (line->length > 0) {
            return true;
        }
    }
    return false;
}

/* The separator is the one that yields the most numbers and leaves no scraps. */
static bool choose_separator(phl_table *table, phl_error *error) {
    int64_t scores[sizeof separators] = {0};
    int rows = 0;
    phl_span line;
    for (int i = 0;
         i < MOST_TITLE_LINES && rows < 4 * FEWEST_SAMPLE_ROWS && next_line(table->lines, &line);
         i++) {
        bool has_numbers = false;
        line.length = PHL_MIN(line.length, 1024);
        for (int kind = 0; separators[kind] != '\0'; kind++) {
            if (kind > 0 && memchr(line.start, separators[kind], (size_t)line.length) == NULL) {
                continue;
            }
            if (!phl_split(line, separators[kind], &table->row, error)) {
                return false;
            }
            int64_t numbers = count_numbers(&table->row);
            scores[kind] += numbers > 0 ? 2 * numbers - (numbers < table->row.count) : 0;
            has_numbers |= numbers > 0;
        }
        rows += has_numbers;
    }
    int best = 0;
    for (int kind = 1; separators[kind] != '\0'; kind++) {
        /* Blanks around another separator part the same numbers, but hide empty cells. */
        bool ties = scores[kind] == scores[best] && best == 0 && separators[kind] != '\t';
        best = scores[kind] > scores[best] || ties ? kind : best;
    }
    table->separator = separators[best];
    return true;
}

static bool next_fields(phl_table *table, phl_error *error) {
    table->row.count = 0;
    for (phl_span line; table->row.count == 0 && next_line(table->lines, &line);) {
        if (!phl_split(line, table->separator, &table->row, error)) {
            return false;
        }
    }
    return true;
}

static bool take_sample(phl_table *table, sample *first, phl_error *error) {
    for (int rows = 0; rows < SAMPLE_ROWS && first->count < PHL_LENGTH(first->lines);) {
        phl_text_position position = table->lines->at;
        if (!next_fields(table, error)) {
            return false;
        }
        if (table->row.count == 0 ||
            (rows > 2 * FEWEST_SAMPLE_ROWS && position.offset > SAMPLE_BYTES)) {
            break;
        }
        int64_t numbers = count_numbers(&table->row);
        first->lines[first->count++] = (sample_line){position, table->row.count, numbers};
        rows += numbers > 0;
    }
    return true;
}

static bool reread(phl_table *table, const sample_line *line, phl_error *error) {
    table->lines->at = line->position;
    return next_fields(table, error) &&
           (table->row.count == line->width || PHL_REFUSE(error, "the file changed while read"));
}

/* Of the last few lines with numbers, the one with the median count of them; NULL for none. */
static const sample_line *typical_line(const sample *first) {
    const sample_line *sorted[FEWEST_SAMPLE_ROWS];
    int count = 0;
    for (int i = first->count - 1; i >= 0 && count < FEWEST_SAMPLE_ROWS; i--) {
        const sample_line *line = &first->lines[i];
        if (line->numbers == 0) {
            if (count > 0) {
                break;
            }
            continue;
        }
        int place = count++;
        for (; place > 0 && sorted[place - 1]->numbers >= line->numbers; place--) {
            sorted[place] = sorted[place - 1];
        }
        sorted[place] = line;
    }
    return count == 0 ? NULL : sorted[count / 2];
}

static bool classify_columns(phl_table *table, const sample_line *typical, phl_error *error) {
    if (!reread(table, typical, error) || !PHL_NEW(table->kinds, typical->width, error)) {
        return false;
    }
    table->width = typical->width;
    bool margin = true;
    for (int64_t column = 0; column < table->width; column++) {
        phl_span field = table->row.items[column];
        margin = margin && field.length == 0;
        table->kinds[column] = margin             ? PHL_COLUMN_INDEX
                               : is_number(field) ? PHL_COLUMN_NUMBERS
                                                  : PHL_COLUMN_LABELS;
    }
    return true;
}

/* pandas heads unnamed columns with an empty cell and then 0, 1, 2 and so on. */
static bool is_counting_header(const phl_table *table, const phl_fields *fields) {
    bool counts =
        fields->count > 1 && fields->items[0].length == 0 && table->kinds[0] != PHL_COLUMN_INDEX;
    for (int64_t i = 1, value; counts && i < fields->count; i++) {
        counts = phl_scan_integer(fields->items[i], &value) && value == i - 1;
    }
    return counts;
}

/* The first row is the first that is like the typical one or is all numbers, or else a faulty row
 * right above that, which must be reported and not taken for a title. */
static bool find_first_row(phl_table *table, const sample *first, const sample_line *typical,
                           int *row, phl_error *error) {
    const sample_line *line = first->lines;
    while (line->numbers < line->width &&
           (line->width != typical->width || line->numbers < typical->numbers)) {
        line++;
    }
    for (; line > first->lines && line[-1].numbers > 0; line--) {
        if (!reread(table, line - 1, error)) {
            return false;
        }
        bool like_row = line[-1].width == typical->width || 2 * line[-1].numbers > line[-1].width;
        if (!like_row || is_counting_header(table, &table->row)) {
            break;
        }
    }
    *row = (int)(line - first->lines);
    return true;
}

/* Splits a line into as many names as the table has columns, if that can be done. */
static bool split_names(const phl_table *table, phl_span line, phl_fields *names, bool *fits,
                        phl_error *error) {
    const char candidates[] = {table->separator, '\t', ',', ' '};
    *fits = false;
    for (int i = 0; !*fits && i < PHL_LENGTH(candidates); i++) {
        if (!phl_split(line, candidates[i], names, error)) {
            return false;
        }
        /* R leaves its column of quoted row names without a heading. */
        if (names->count == table->width - 1 && candidates[i] == table->separator &&
            phl_span_starts(line, "\"")) {
            if (!PHL_RESERVE(names->items, names->capacity, table->width, error)) {
                return false;
            }
            memmove(names->items + 1, names->items, (size_t)names->count++ * sizeof *names->items);
            names->items[0].length = 0;
        }
        *fits = names->count == table->width;
    }
    for (int64_t i = 0; i < names->count; i++) {
        phl_span name = phl_span_trim(phl_span_before(names->items[i], "([/"));
        names->items[i] = name.length > 0 ? name : names->items[i];
    }
    return true;
}

static bool names_axes(const phl_fields *names) {
    return phl_fields_find(names, "x") >= 0 && phl_fields_find(names, "y") >= 0;
}

/* The header is the last line above the rows that names x and y, be it a comment, or else the last
 * that fits the columns and is no comment. */
static bool find_header(phl_table *table, int64_t first_row_line, phl_error *error) {
    bool has_axes = false;
    bool fits;
    table->lines->at = (phl_text_position){0};
    for (phl_span line;
         phl_lines_next(table->lines, &line) && table->lines->at.line < first_row_line;) {
        bool is_comment = without_comment(line).length == 0;
        while (is_comment && line.length > 0 && strchr("#%/ ", line.start[0]) != NULL) {
            line = phl_span_from(line, 1);
        }
        if (!split_names(table, line, &table->row, &fits, error)) {
            return false;
        }
        if (fits && (names_axes(&table->row) || (!is_comment && !has_axes))) {
            has_axes = names_axes(&table->row);
            free(table->header);
            if ((table->header = phl_span_copy(line, error)) == NULL) {
                return false;
            }
        }
    }
    return table->header == NULL ||
           split_names(table, phl_span_of(table->header), &table->names, &fits, error);
}

static void settle_columns(phl_table *table) {
    bool has_header = table->names.count > 0;
    bool first = true;
    for (int64_t column = 0; column < table->width; column++) {
        phl_column_kind *kind = &table->kinds[column];
        if (*kind == PHL_COLUMN_INDEX) {
            continue;
        }
        if (has_header && table->width > 1 &&
            ((first && table->names.items[column].length == 0) ||
             phl_span_is(table->names.items[column], "id|index|#|no|no.|Unnamed: 0"))) {
            *kind = PHL_COLUMN_INDEX;
        } else if (!has_header && !first) {
            *kind = PHL_COLUMN_NUMBERS; /* without a header, only the first can hold labels */
        }
        first = false;
        table->number_columns += *kind == PHL_COLUMN_NUMBERS;
    }
}

static bool describe_rows(phl_table *table, const sample *first, int first_row, phl_error *error) {
    table->sample_rows = first->count - first_row;
    table->whole_numbers = true;
    for (int row = first_row; table->whole_numbers && row < first->count; row++) {
        if (!reread(table, &first->lines[row], error)) {
            return false;
        }
        for (int64_t column = 0; column < table->row.count; column++) {
            double value;
            unsigned mark;
            table->whole_numbers &= !phl_scan_spelled(table->row.items[column], &value, &mark) ||
                                    isnan(value) || value == floor(value);
        }
    }
    return true;
}

static bool find_layout(phl_table *table, sample *first, phl_error *error) {
    table->lines->at = (phl_text_position){0};
    if (!choose_separator(table, error)) {
        return false;
    }
    table->lines->at = (phl_text_position){0};
    if (!take_sample(table, first, error)) {
        return false;
    }
    const sample_line *typical = typical_line(first);
    if (typical == NULL) {
        return PHL_REFUSE(error, first->count == 0 ? "the file is empty"
                                                   : "the file has no rows of numbers");
    }
    int row;
    if (!classify_columns(table, typical, error) ||
        !find_first_row(table, first, typical, &row, error) ||
        !reread(table, &first->lines[row], error) ||
        !find_header(table, table->lines->at.line, error) ||
        !describe_rows(table, first, row, error)) {
        return false;
    }
    settle_columns(table);
    table->lines->at = first->lines[row].position;
    return table->number_columns > 0 || PHL_REFUSE(error, "the table has only labels and ids");
}

bool phl_table_open(phl_table *table, phl_lines *lines, phl_error *error) {
    *table = (phl_table){.lines = lines};
    sample *first;
    if (!PHL_NEW(first, 1, error)) {
        return false;
    }
    first->count = 0;
    bool ok = find_layout(table, first, error);
    free(first);
    return ok;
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
    return next_fields(table, error) && (table->row.count > 0 || check_marks(table, error));
}

bool phl_table_next(phl_table *table, phl_error *error) {
    return phl_table_next_ragged(table, error) &&
           (table->row.count == 0 || table->row.count == table->width ||
            PHL_REFUSE_LINE(table->lines, error,
                            "%" PRId64 " value%s, where other rows have %" PRId64, table->row.count,
                            table->row.count == 1 ? "" : "s", table->width));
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
    if (!phl_scan_spelled(cell, value, &mark)) {
        return refuse_cell(table, column, "is not a number", error);
    }
    if (isnan(*value) || (finite && isinf(*value))) {
        return refuse_cell(table, column, isnan(*value) ? "is NaN" : "is not finite", error);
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
        if (table->kinds[column] == PHL_COLUMN_LABELS && is_number(table->row.items[column])) {
            return refuse_cell(table, column, "is a number, where other rows have none", error);
        }
    }
    return true;
}

void phl_table_close(phl_table *table) {
    free(table->kinds);
    free(table->names.items);
    free(table->row.items);
    free(table->header);
}
