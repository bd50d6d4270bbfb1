#include "input/text/sheet_workbook.h"

#include <inttypes.h>
#include <strings.h>

#include "input/text/encoding.h"
#include "input/text/sheet_rows.h"
#include "input/text/worksheet.h"

enum { ROWS_OF_PREVIEW = 20 };

/* What speaks for a worksheet, from the weakest sign. A page that describes the columns may have a
 * cell `path` too, but names no files. */
enum { HAS_HEADER = 1, IS_VISIBLE = 2, HAS_ROWS = 4, NAMES_FILE = 8 };

typedef struct name_list {
    char text[200];
} name_list;

static void add_name(name_list *list, const char *name) {
    phl_add_text(list->text, sizeof list->text, ", ", "'%.*s'", PHL_QUOTE(phl_span_of(name)));
}

static name_list all_names(const phl_workbook *book) {
    name_list list = {""};
    for (int64_t i = 0; i < book->worksheet_count; i++) {
        add_name(&list, book->worksheets[i].name);
    }
    return list;
}

static bool fail_in(const phl_worksheet *worksheet, phl_error *error) {
    return PHL_FAIL_IN(error, "worksheet '%.*s'", PHL_QUOTE(phl_span_of(worksheet->name)));
}

/* A fault below the header shows only if the worksheet is chosen. */
static bool rate(phl_workbook *book, const char *path, const phl_worksheet *worksheet, int *rating,
                 phl_error *error) {
    phl_sheet *sheet;
    bool ok = phl_sheet_create(path, worksheet->name, &sheet, error) &&
              (phl_worksheet_read(book, worksheet, ROWS_OF_PREVIEW, sheet, error) ||
               (error->status == PHL_BAD_INPUT && sheet->row_count > 0));
    bool found = false;
    for (int64_t row = 0; ok && !found && row < phl_sheet_row_count(sheet); row++) {
        ok = phl_sheet_finds_file(sheet, row, &found, error);
    }
    *rating = !ok || sheet->row_count == 0
                  ? 0
                  : HAS_HEADER | (worksheet->is_hidden ? 0 : IS_VISIBLE) |
                        (sheet->row_count > 1 ? HAS_ROWS : 0) | (found ? NAMES_FILE : 0);
    phl_sheet_free(sheet);
    return ok || fail_in(worksheet, error);
}

/* The first of the best. `rivals` lists the others that may hold samples as well. */
static bool choose(phl_workbook *book, const char *path, const phl_worksheet **chosen,
                   name_list *rivals, phl_error *error) {
    int best = 0;
    for (int64_t i = 0; i < book->worksheet_count; i++) {
        const phl_worksheet *worksheet = &book->worksheets[i];
        int rating;
        if (!rate(book, path, worksheet, &rating, error)) {
            return false;
        }
        if (rating > best) {
            best = rating;
            *chosen = worksheet;
            *rivals = (name_list){""};
        } else if (rating == best) {
            add_name(rivals, worksheet->name);
        }
    }
    return best > 0 || PHL_REFUSE(error,
                                  "the sheet needs a header with a column named 'path', but none "
                                  "of the worksheets %s has one",
                                  all_names(book).text);
}

/* Excel ignores letter case in these names. */
static bool find_named(const phl_workbook *book, const char *name, const phl_worksheet **found,
                       phl_error *error) {
    for (int64_t i = 0; i < book->worksheet_count; i++) {
        *found = &book->worksheets[i];
        if (strcasecmp((*found)->name, name) == 0 || phl_is_same_text((*found)->name, name)) {
            return true;
        }
    }
    return PHL_FAIL(error, PHL_BAD_SETTINGS, "there is no worksheet '%.*s', only %s",
                    PHL_QUOTE(phl_span_of(name)), all_names(book).text);
}

static bool check_formulas(const phl_sheet *sheet, phl_error *error) {
    for (const phl_sheet_row *row = sheet->rows + 1; row < sheet->rows + sheet->row_count; row++) {
        for (int column = 0; column < row->cell_count; column++) {
            if (sheet->cells[row->first_cell + column].kind == PHL_CELL_NO_RESULT) {
                return PHL_REFUSE(
                    error,
                    "cell %s holds a formula without its value, as openpyxl and XlsxWriter "
                    "leave them; open the workbook in Excel or LibreOffice, recalculate it and "
                    "save it",
                    phl_cell_name(row->line, column).text);
            }
        }
    }
    return true;
}

static void warn_of_hidden_rows(phl_sheet *sheet) {
    int64_t count = 0;
    int64_t first = 0;
    for (int64_t row = sheet->row_count - 1; row > 0; row--) {
        count += sheet->rows[row].is_hidden;
        first = sheet->rows[row].is_hidden ? sheet->rows[row].line : first;
    }
    if (count > 0) {
        PHL_ADD_WARNING(sheet,
                        "hidden or filtered rows are samples too (%" PRId64 ", from row %" PRId64
                        " on); delete them to leave them out",
                        count, first);
    }
}

static bool read_chosen(phl_workbook *book, const phl_worksheet *worksheet, phl_sheet *sheet,
                        phl_error *error) {
    bool ok = phl_worksheet_read(book, worksheet, INT64_MAX, sheet, error) &&
              (sheet->row_count > 0 ||
               PHL_REFUSE(error, "the sheet needs a header with a column named 'path'")) &&
              phl_sheet_finish(sheet, error) && check_formulas(sheet, error);
    if (ok) {
        warn_of_hidden_rows(sheet);
    }
    return ok || fail_in(worksheet, error);
}

bool phl_read_workbook(const char *path, int64_t size, const char *worksheet, phl_sheet **sheet,
                       phl_error *error) {
    phl_workbook book;
    const phl_worksheet *chosen = NULL;
    name_list rivals = {""};
    bool ok = phl_workbook_open(&book, path, size, error) &&
              (worksheet != NULL ? find_named(&book, worksheet, &chosen, error)
                                 : choose(&book, path, &chosen, &rivals, error)) &&
              phl_sheet_create(path, chosen->name, sheet, error);
    if (ok && *rivals.text != '\0') {
        PHL_ADD_WARNING(
            *sheet,
            "only the worksheet '%.*s' is read, and not %s; --worksheet NAME chooses another",
            PHL_QUOTE(phl_span_of(chosen->name)), rivals.text);
    } else if (ok && worksheet == NULL && book.worksheet_count > 1) {
        PHL_ADD_NOTE(
            *sheet,
            "the samples are those of the worksheet '%.*s' (--worksheet NAME chooses another)",
            PHL_QUOTE(phl_span_of(chosen->name)));
    }
    ok = ok && read_chosen(&book, chosen, *sheet, error);
    phl_workbook_close(&book);
    return ok;
}
