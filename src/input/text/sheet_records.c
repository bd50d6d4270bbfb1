#include "input/text/sheet_records.h"

#include <inttypes.h>

#include "base/memory.h"
#include "input/text/file.h"

/* libcsv splits at one byte. This one never occurs in UTF-8, and replaces a longer separator. */
static const unsigned char STAND_IN = 0xFF;

static void on_cell(void *bytes, size_t size, void *context) {
    phl_records *records = context;
    phl_span cell = phl_span_trim((phl_span){size > 0 ? bytes : "", (int64_t)size});
    for (const char *quoted;
         (quoted = memchr(cell.start, STAND_IN, (size_t)cell.length)) != NULL;) {
        phl_buffer_append(&records->bytes, cell.start, (size_t)(quoted - cell.start));
        phl_buffer_append(&records->bytes, records->separator.start,
                          (size_t)records->separator.length);
        cell = phl_span_from(cell, quoted + 1 - cell.start);
    }
    phl_buffer_append(&records->bytes, cell.start, (size_t)cell.length);
    phl_buffer_append(&records->bytes, "", 1);
}

static void on_record(int terminator, void *context) {
    (void)terminator;
    ((phl_records *)context)->complete = true;
}

void phl_records_open(phl_records *records, phl_span text, phl_span separator) {
    *records = (phl_records){.separator = separator, .rest = text};
    csv_init(&records->parser, 0);
    csv_set_delim(&records->parser,
                  separator.length > 1 ? STAND_IN : (unsigned char)*separator.start);
    csv_set_blk_size(&records->parser, 4096);
}

static bool feed(phl_records *records, const void *bytes, int64_t length) {
    return csv_parse(&records->parser, bytes, (size_t)length, on_cell, on_record, records) ==
           (size_t)length;
}

static bool feed_line(phl_records *records, phl_span line) {
    phl_span separator = records->separator;
    for (const char *found;
         separator.length > 1 && (found = memmem(line.start, (size_t)line.length, separator.start,
                                                 (size_t)separator.length)) != NULL;) {
        if (!feed(records, line.start, found - line.start) || !feed(records, &STAND_IN, 1)) {
            return false;
        }
        line = phl_span_from(line, found + separator.length - line.start);
    }
    return feed(records, line.start, line.length);
}

/* Feeds libcsv a line at a time, which is how records get their line numbers. */
static bool parse_record(phl_records *records, phl_error *error) {
    records->bytes.size = 0;
    records->complete = false;
    records->line = records->lines_read + 1;
    /* A stray quote within a line is harmless. One that opens a cell could swallow rows, so
     * further lines of a record are held to the standard. */
    for (int strict = 0; !records->complete && records->rest.length > 0; strict = CSV_STRICT) {
        int64_t length = phl_span_before(records->rest, "\n").length + 1;
        csv_set_opts(&records->parser, (unsigned char)(CSV_REPALL_NL | strict));
        if (!feed_line(records, (phl_span){records->rest.start, length})) {
            break;
        }
        records->rest = phl_span_from(records->rest, length);
        records->lines_read++;
    }
    if (csv_error(&records->parser) == CSV_ENOMEM) {
        return phl_out_of_memory(error);
    }
    return (records->complete ||
            PHL_REFUSE(error, "line %" PRId64 ": a quote is opened and not closed",
                       records->line)) &&
           phl_buffer_check(&records->bytes, error);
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
    csv_free(&records->parser);
    phl_buffer_free(&records->bytes);
    free(records->cells.items);
}
