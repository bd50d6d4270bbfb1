#include "input/text/sheet_records.h"

#include <inttypes.h>

#include "base/memory.h"
#include "input/text/file.h"

void phl_records_open(phl_records *records, phl_span text, phl_span separator) {
    *records = (phl_records){.separator = separator, .rest = text};
}

static bool ends_cell(const phl_records *records, const char *letter) {
    phl_span separator = records->separator;
    return *letter == '\n' || (*letter == *separator.start &&
                               strncmp(letter, separator.start, (size_t)separator.length) == 0);
}

static const char *skip_padding(const phl_records *records, const char *letter) {
    while ((*letter == ' ' || *letter == '\t') && !ends_cell(records, letter)) {
        letter++;
    }
    return letter;
}

/* A stray quote within a line is harmless. One that opens a cell could swallow rows, so further
 * lines of a record are held to RFC 4180. */
static bool allows_stray_quote(const phl_records *records) {
    return records->lines_read < records->line;
}

/* The separator or line end after a cell without quotes around it, or NULL. */
static const char *find_plain_end(const phl_records *records, const char *letter) {
    for (; !ends_cell(records, letter); letter++) {
        if (*letter == '"' && !allows_stray_quote(records)) {
            return NULL;
        }
    }
    return letter;
}

/* The quote that closes a cell, or NULL. Counts the lines on the way. */
static const char *find_closing_quote(phl_records *records, const char *letter) {
    for (const char *end = records->rest.start + records->rest.length; letter < end; letter++) {
        records->lines_read += *letter == '\n';
        if (*letter != '"') {
            continue;
        }
        if (letter[1] == '"') {
            letter++;
        } else if (ends_cell(records, skip_padding(records, letter + 1))) {
            return letter;
        } else if (!allows_stray_quote(records)) {
            return NULL;
        }
    }
    return NULL;
}

static void keep_cell(phl_buffer *bytes, phl_span cell, bool quoted) {
    cell = phl_span_trim(cell);
    for (const char *doubled;
         quoted && (doubled = memmem(cell.start, (size_t)cell.length, "\"\"", 2)) != NULL;) {
        phl_buffer_append(bytes, cell.start, (size_t)(doubled + 1 - cell.start));
        cell = phl_span_from(cell, doubled + 2 - cell.start);
    }
    phl_buffer_append(bytes, cell.start, (size_t)cell.length);
    phl_buffer_append(bytes, "", 1);
}

static bool parse_record(phl_records *records, phl_error *error) {
    records->bytes.size = 0;
    records->line = records->lines_read + 1;
    for (bool is_last = false; !is_last;) {
        const char *start = skip_padding(records, records->rest.start);
        bool quoted = *start == '"' && !ends_cell(records, start);
        const char *end =
            quoted ? find_closing_quote(records, ++start) : find_plain_end(records, start);
        if (end == NULL) {
            return PHL_REFUSE(error, "line %" PRId64 ": a quote is opened and not closed",
                              records->line);
        }
        keep_cell(&records->bytes, (phl_span){start, end - start}, quoted);
        end = quoted ? skip_padding(records, end + 1) : end;
        is_last = *end == '\n';
        end += is_last ? 1 : records->separator.length;
        records->rest = phl_span_from(records->rest, end - records->rest.start);
    }
    records->lines_read++;
    return phl_buffer_check(&records->bytes, error);
}

bool phl_records_next(phl_records *records, phl_error *error) {
    phl_fields *cells = &records->cells;
    cells->count = 0;
    while (cells->count == 0 && records->rest.length > 0) {
        if (!parse_record(records, error)) {
            return false;
        }
        for (int64_t offset = 0, index = 0; offset < records->bytes.size; index++) {
            if (!PHL_RESERVE(cells->items, cells->capacity, index + 1, error)) {
                return false;
            }
            phl_span cell = cells->items[index] = phl_span_of(records->bytes.bytes + offset);
            cells->count = cell.length > 0 ? index + 1 : cells->count;
            offset += cell.length + 1;
        }
    }
    return true;
}

void phl_records_close(phl_records *records) {
    phl_buffer_free(&records->bytes);
    free(records->cells.items);
}
