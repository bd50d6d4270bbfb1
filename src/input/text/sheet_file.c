/* Tells a workbook from CSV by its bytes, and reads CSV in the dialects that spreadsheets write. */
#include <inttypes.h>
#include <unistr.h>

#include "base/libraries.h"
#include "base/memory.h"
#include "input/text/file.h"
#include "input/text/lines.h"
#include "input/text/python_line.h"
#include "input/text/sheet_records.h"
#include "input/text/sheet_rows.h"
#include "input/text/sheet_workbook.h"

enum { LONGEST_TEXT = 2000 << 20, OLE_ENTRY_SIZE = 128, MOST_OLE_BYTES = 1 << 26 };

/* Leaves no cells where there is none. */
static bool read_header(phl_records *records, phl_error *error) {
    while (records->lines_read < PHL_MOST_TITLE_ROWS) {
        if (!phl_records_next(records, error)) {
            return false;
        }
        if (records->cells.count == 0 || phl_is_sheet_header(&records->cells)) {
            return true;
        }
    }
    records->cells.count = 0;
    return true;
}

static bool refuse_headless(phl_span text, phl_error *error) {
    phl_span first_line = phl_span_before(phl_span_trim(text), "\n");
    if (first_line.length == 0) {
        return PHL_REFUSE(error, "the sheet is empty");
    }
    return PHL_REFUSE(error,
                      "the sheet needs a header with a column named 'path'; it starts '%.*s'",
                      PHL_QUOTE(first_line));
}

/* The character after "sep=" at the start of the text; empty where there is none. */
static phl_span declared_separator(phl_span text) {
    phl_span line = phl_span_before(phl_span_from(text, phl_span_starts(text, "\"")), "\n");
    phl_span rest = phl_span_from(line, phl_span_starts(line, "sep=") ? 4 : line.length);
    int length = u8_mblen((const uint8_t *)rest.start, (size_t)rest.length);
    return (phl_span){rest.start, PHL_MAX(length, 0)};
}

/* The separator is the one that splits the header into the most columns. */
static bool choose_separator(phl_span text, phl_span *separator, phl_error *error) {
    const phl_span candidates[] = {
        {",", 1}, {";", 1}, {"\t", 1}, {"|", 1}, declared_separator(text)};
    int64_t most_columns = 0;
    bool unreadable = false;
    for (int i = 0; i < PHL_LENGTH(candidates) && candidates[i].length > 0; i++) {
        phl_records records;
        phl_records_open(&records, text, candidates[i]);
        bool ok = read_header(&records, error);
        int64_t columns = ok ? records.cells.count : 0;
        phl_records_close(&records);
        if (!ok && error->status != PHL_BAD_INPUT) {
            return false;
        }
        unreadable |= !ok;
        if (columns > most_columns) {
            most_columns = columns;
            *separator = candidates[i];
        }
    }
    return most_columns > 0 || (!unreadable && refuse_headless(text, error));
}

static bool parse_csv(phl_sheet *sheet, phl_span text, phl_error *error) {
    phl_span separator = {"", 0};
    if (!choose_separator(text, &separator, error)) {
        return false;
    }
    memcpy(sheet->separator, separator.start, (size_t)separator.length);
    phl_records records;
    phl_records_open(&records, text, separator);
    bool ok = read_header(&records, error);
    while (ok && records.cells.count > 0) {
        phl_written_row row = {.cells = records.cells, .line = records.line};
        ok = phl_sheet_add_row(sheet, &row, error) && phl_records_next(&records, error);
    }
    phl_records_close(&records);
    return ok && phl_sheet_finish(sheet, error);
}

static bool read_csv(const char *path, phl_sheet **sheet, phl_error *error) {
    phl_buffer text;
    int64_t legacy_line;
    if (!phl_text_read(path, LONGEST_TEXT, &text, &legacy_line, error)) {
        return false;
    }
    bool ok = phl_sheet_create(path, NULL, sheet, error) &&
              parse_csv(*sheet, (phl_span){text.bytes, text.size}, error);
    phl_buffer_free(&text);
    if (ok && legacy_line != 0) {
        PHL_ADD_NOTE(*sheet,
                     "line %" PRId64 " is not UTF-8; its encoding is taken to be Windows-1252",
                     legacy_line);
    }
    return ok || PHL_FAIL_IN(error, "%s", path);
}

/* Both an .xls file and an encrypted workbook are OLE containers, whose directory names their
 * streams in UTF-16. */
static bool refuse_container(phl_file *file, const char *path, phl_error *error) {
    static const char stream[] = "E\0n\0c\0r\0y\0p\0t\0e\0d\0P\0a\0c\0k\0a\0g\0e";
    bool is_encrypted = false;
    for (int64_t offset = 0; !is_encrypted && offset < PHL_MIN(file->size, MOST_OLE_BYTES);
         offset += OLE_ENTRY_SIZE) {
        is_encrypted = phl_file_has(file, offset, stream, sizeof stream);
    }
    phl_error_set(error, PHL_BAD_INPUT,
                  "the file is an Excel workbook %s, which phlin does not read",
                  is_encrypted ? "encrypted with a password" : "in the old format .xls");
    return phl_offer_python(
        is_encrypted ? "import msoffcrypto; f = msoffcrypto.OfficeFile(open('FILE', 'rb')); "
                       "f.load_key(password=input()); f.decrypt(open('out.xlsx', 'wb'))"
                     : "import pandas; pandas.read_excel('FILE').to_csv('out.csv', index=False)",
        path, error);
}

static bool read_workbook(const char *path, int64_t size, const char *worksheet, phl_sheet **sheet,
                          phl_error *error) {
    bool ok = phl_require_library(PHL_LIBRARY_ZIP, error) &&
              phl_require_library(PHL_LIBRARY_EXPAT, error);
#if PHL_HAVE_ZIP && PHL_HAVE_EXPAT
    ok = ok && phl_read_workbook(path, size, worksheet, sheet, error);
#else
    (void)size, (void)worksheet, (void)sheet;
#endif
    return ok || PHL_FAIL_IN(error, "%s", path);
}

bool phl_sheet_read(const char *path, const char *worksheet, phl_sheet **sheet, phl_error *error) {
    phl_file file = {0};
    *sheet = NULL;
    bool ok =
        (phl_file_open(&file, path, error) && (!phl_file_has(&file, 0, "\xd0\xcf\x11\xe0", 4) ||
                                               refuse_container(&file, path, error))) ||
        PHL_FAIL_IN(error, "%s", path);
    bool is_zip = ok && phl_file_has(&file, 0, "PK\3\4", 4);
    phl_file_close(&file);
    ok = ok && (is_zip ? read_workbook(path, file.size, worksheet, sheet, error)
                       : read_csv(path, sheet, error));
    if (!ok) {
        phl_sheet_free(*sheet);
        *sheet = NULL;
    }
    return ok;
}
