#include "input/text/text_file.h"

#include "input/text/lines.h"

static bool join_lines(phl_lines *lines, int64_t max_bytes, phl_buffer *text, phl_error *error) {
    phl_buffer_append_text(text, "");
    for (phl_span line; phl_lines_next(lines, &line);) {
        if (lines->foreign_line != 0 && !phl_span_starts(phl_span_trim(line), "#")) {
            return PHL_REFUSE_LINE(lines, error,
                                   "the encoding is not UTF-8, UTF-16 or Western European, and "
                                   "other code pages cannot be told apart; save the file as UTF-8");
        }
        lines->foreign_line = 0;
        if (line.length > max_bytes - text->size) {
            return PHL_REFUSE(error, "the text is longer than the limit of %" PRId64 " bytes",
                              max_bytes);
        }
        phl_buffer_append(text, line.start, (size_t)line.length);
        phl_buffer_append(text, "\n", 1);
    }
    return phl_buffer_check(text, error);
}

bool phl_text_read(const char *path, int64_t max_bytes, phl_buffer *text, int64_t *legacy_line,
                   phl_error *error) {
    phl_file file;
    *text = (phl_buffer){0};
    if (!phl_file_open(&file, path, error)) {
        return PHL_FAIL_IN(error, "%s", path);
    }
    phl_lines lines;
    phl_lines_open(&lines, &file);
    bool ok = phl_lines_close(&lines, join_lines(&lines, max_bytes, text, error), error);
    if (legacy_line != NULL) {
        *legacy_line = lines.legacy_line;
    }
    phl_file_close(&file);
    if (!ok) {
        phl_buffer_free(text);
    }
    return ok || PHL_FAIL_IN(error, "%s", path);
}
