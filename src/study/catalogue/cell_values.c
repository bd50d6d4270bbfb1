#include "study/catalogue/cell_values.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/spelling.h"
#include "input/text/number.h"
#include "settings/plain_values.h"

enum { MOST_SLIPS = 2 };

/* With the two bytes of the multiplication sign. */
static const char separators[] = " \t;xX*/|()[]{}\xc3\x97";

static bool refuse_name(const phl_catalogue *catalogue, const phl_setting *setting,
                        const char *name, phl_error *error) {
    int columns = catalogue->sheet != NULL ? phl_sheet_column_count(catalogue->sheet) : 0;
    const char *nearest = NULL;
    int least = MOST_SLIPS + 1;
    for (int column = -1; column < columns; column++) {
        const char *known =
            column < 0 ? setting->word : phl_sheet_column_name(catalogue->sheet, column);
        int slips = known == NULL ? least : phl_spelling_distance(name, strlen(name), known);
        if (slips < least && slips < (int)strlen(known)) {
            nearest = known;
            least = slips;
        }
    }
    char advice[PHL_NOTE_SIZE] = "";
    if (nearest != NULL) {
        snprintf(advice, sizeof advice, "did you mean '%s'?", nearest);
    } else {
        snprintf(advice, sizeof advice, "give a sheet with that column, or --%s %.*s", setting->key,
                 (int)(strrchr(setting->form, '|') - setting->form), setting->form);
    }
    return PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "%s: '%.200s' is neither a number nor a column%s%s; %s", setting->key, name,
                    columns > 0 ? " of " : ", as there is no sheet",
                    columns > 0 ? catalogue->sheet_path : "", advice);
}

static unsigned mark_of_cell(const phl_catalogue *catalogue, int64_t row, int column) {
    unsigned mark;
    phl_span text = phl_span_of(phl_cell_text(catalogue, row, column));
    return phl_parse_spelled(text, &(double){0}, &mark) ? mark : 0;
}

static bool is_one_number_with_comma(const char *text) {
    return strchr(text, ',') != NULL && phl_parse_decimal(phl_span_of(text), ',', &(double){0});
}

static bool is_named(const phl_catalogue *catalogue, const phl_numbers_or_word *value, int column) {
    return value->column != NULL && phl_find_column(catalogue, value->column) == column;
}

/* The columns that hold no lists decide. Where they do not, 0,85 is two phases but one spacing. */
static bool has_decimal_comma(const phl_catalogue *catalogue, const phl_settings *settings,
                              phl_setting_column *found) {
    int column = found->column;
    const char *example = NULL;
    bool all_whole = true;
    for (int64_t row = 0; row < phl_row_count(catalogue); row++) {
        const char *text = phl_cell_text(catalogue, row, column);
        if (is_one_number_with_comma(text)) {
            example = example != NULL ? example : text;
            all_whole = all_whole && strcmp(strchr(text, ','), ",0") == 0;
        }
    }
    unsigned marks = 0;
    for (int other = 0; example != NULL && other < phl_sheet_column_count(catalogue->sheet);
         other++) {
        unsigned telling = is_named(catalogue, &settings->phase, other) ||
                                   is_named(catalogue, &settings->spacing, other)
                               ? PHL_MARK_POINT
                               : ~0U;
        for (int64_t row = 0; row < phl_row_count(catalogue); row++) {
            marks |= mark_of_cell(catalogue, row, other) & telling;
        }
    }
    bool points = (marks & (PHL_MARK_POINT | PHL_MARK_DOUBTFUL_POINT)) != 0;
    bool commas = (marks & (PHL_MARK_COMMA | PHL_MARK_DOUBTFUL_COMMA)) != 0;
    found->example = example;
    return points != commas ? commas : all_whole || found->setting->bounds == PHL_POSITIVE;
}

bool phl_find_setting_column(const phl_catalogue *catalogue, const phl_settings *settings,
                             const char *key, const phl_numbers_or_word *value,
                             phl_setting_column *found, phl_error *error) {
    *found = (phl_setting_column){.column = -1};
    if (value->column == NULL) {
        return true;
    }
    found->setting = phl_find_setting(key, strlen(key), error);
    found->column = phl_find_column(catalogue, value->column);
    if (found->column < 0) {
        return refuse_name(catalogue, found->setting, value->column, error);
    }
    found->decimal_comma = found->setting->most != 1 && !found->setting->whole &&
                           has_decimal_comma(catalogue, settings, found);
    return true;
}

/* Between other separators a comma is a decimal one, as in "0,5 x 0,5 x 2". */
static bool commas_separate(const phl_setting_column *column, const char *text) {
    text += strspn(text, separators);
    size_t first = strcspn(text, separators);
    bool alone = text[first + strspn(text + first, separators)] == '\0';
    return column->setting->whole || strchr(text, '.') != NULL ||
           (alone && (!column->decimal_comma || strchr(text, ',') != strrchr(text, ',')));
}

static json_t *list_of_cell(const phl_setting_column *column, const char *text, phl_error *error) {
    char between[sizeof separators + 1];
    snprintf(between, sizeof between, "%s%s", separators, commas_separate(column, text) ? "," : "");
    json_t *list = phl_json_made(json_array(), error);
    bool ok = list != NULL;
    const char *rest = text + strspn(text, between);
    while (ok && *rest != '\0') {
        size_t length = strcspn(rest, between);
        phl_span item = {rest, (int64_t)length - (rest[length - 1] == ',')};
        double number;
        ok = (phl_parse_either_mark(item, &number) && isfinite(number)) ||
             PHL_FAIL(error, PHL_BAD_INPUT, "expected %.*s, not '%.200s'",
                      (int)(strrchr(column->setting->form, '|') - column->setting->form),
                      column->setting->form, text);
        ok = ok && phl_json_append(list, phl_json_number(number, error), error);
        rest += length + strspn(rest + length, between);
    }
    return phl_json_keep(list, ok);
}

static bool parse_cell(const phl_setting_column *column, const char *text, phl_cell_value *value,
                       phl_error *error) {
    const phl_setting *setting = column->setting;
    value->word = setting->word != NULL && strcasecmp(text, setting->word) == 0;
    if (value->word || (setting->whole && strcasecmp(text, "none") == 0)) {
        return true;
    }
    if (*text == '\0') {
        return PHL_FAIL(error, PHL_BAD_INPUT, "the cell is empty, where %s needs a value",
                        setting->key);
    }
    json_t *list = list_of_cell(column, text, error);
    json_t *checked = list == NULL ? NULL : phl_plain_value(setting, list, error);
    bool ok = checked != NULL && (phl_json_count(checked) <= PHL_MOST_CELL_NUMBERS ||
                                  PHL_FAIL(error, PHL_BAD_INPUT, "a cell holds at most %d numbers",
                                           PHL_MOST_CELL_NUMBERS));
    for (; ok && value->count < (int)phl_json_count(checked); value->count++) {
        value->numbers[value->count] = json_number_value(phl_json_item(checked, value->count));
    }
    json_decref(checked);
    json_decref(list);
    return ok;
}

bool phl_read_cell_value(const phl_catalogue *catalogue, const phl_setting_column *column,
                         int64_t row, phl_cell_value *value, phl_error *error) {
    const phl_sheet *sheet = catalogue->sheet;
    *value = (phl_cell_value){0};
    if (column->setting->most == 1 && phl_sheet_is_number(sheet, row, column->column)) {
        value->count = 1;
        return phl_sheet_number(sheet, row, column->column, value->numbers, error);
    }
    if (parse_cell(column, phl_sheet_text(sheet, row, column->column), value, error)) {
        return true;
    }
    /* It is one sample's fault, which skip_bad can pass over. */
    error->status = error->status == PHL_BAD_SETTINGS ? PHL_BAD_INPUT : error->status;
    return PHL_FAIL_IN(error, "%s: %s, column '%s'", catalogue->sheet_path,
                       phl_sheet_place(sheet, row, column->column).text,
                       phl_sheet_column_name(sheet, column->column));
}
