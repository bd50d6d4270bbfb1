#include "input/text/span.h"

#include <strings.h>

#include "base/memory.h"

enum { LONGEST_QUOTE = 60 };

int phl_span_quoted_length(phl_span span) {
    int length = 0;
    while (length < PHL_MIN(span.length, LONGEST_QUOTE) &&
           ((uint8_t)span.start[length] >= ' ' || span.start[length] == '\t')) {
        length++;
    }
    while (length > 0 && length < span.length && (span.start[length] & 0xc0) == 0x80) {
        length--;
    }
    return length;
}

/* The length of the blank at one end of a span that is not empty, or 0. */
static int64_t blank_length(phl_span span, bool at_end) {
    static const char *const wide_blanks[] = {"\u00a0", "\u2009", "\u200b",
                                              "\u202f", "\u3000", "\ufeff"};
    char letter = span.start[at_end ? span.length - 1 : 0];
    if ((letter & 0x80) == 0) {
        return phl_is_blank(letter);
    }
    for (int i = 0; i < PHL_LENGTH(wide_blanks); i++) {
        phl_span blank = phl_span_of(wide_blanks[i]);
        if (blank.length <= span.length &&
            memcmp(span.start + (at_end ? span.length - blank.length : 0), blank.start,
                   (size_t)blank.length) == 0) {
            return blank.length;
        }
    }
    return 0;
}

phl_span phl_span_trim(phl_span span) {
    int64_t length;
    while (span.length > 0 && (length = blank_length(span, false)) > 0) {
        span = phl_span_from(span, length);
    }
    while (span.length > 0 && (length = blank_length(span, true)) > 0) {
        span.length -= length;
    }
    return span;
}

static bool same_letters(phl_span span, const char *text, size_t length) {
    return span.length == (int64_t)length &&
           (length == 0 || strncasecmp(span.start, text, length) == 0);
}

bool phl_span_is(phl_span span, const char *words) {
    return phl_fields_find(&(phl_fields){.items = &span, .count = 1}, words) == 0;
}

bool phl_span_starts(phl_span span, const char *prefix) {
    size_t length = strlen(prefix);
    span.length = PHL_MIN(span.length, (int64_t)length);
    return same_letters(span, prefix, length);
}

int64_t phl_span_find(phl_span span, const char *text) {
    for (int64_t offset = 0; offset < span.length; offset++) {
        if ((span.start[offset] | ' ') == (text[0] | ' ') &&
            phl_span_starts(phl_span_from(span, offset), text)) {
            return offset;
        }
    }
    return -1;
}

phl_span phl_span_before(phl_span span, const char *letters) {
    for (; *letters != '\0' && span.length > 0; letters++) {
        const char *found = memchr(span.start, *letters, (size_t)span.length);
        span.length = found != NULL ? found - span.start : span.length;
    }
    return span;
}

phl_span phl_span_next_word(phl_span *rest) {
    int64_t first = 0;
    while (first < rest->length && phl_is_blank(rest->start[first])) {
        first++;
    }
    int64_t end = first;
    while (end < rest->length && !phl_is_blank(rest->start[end])) {
        end++;
    }
    phl_span word = {rest->start + first, end - first};
    *rest = phl_span_from(*rest, end);
    return word;
}

char *phl_span_copy(phl_span span, phl_error *error) {
    char *copy = phl_allocate(span.length + 1, 1, error);
    if (copy != NULL) {
        memcpy(copy, span.start, (size_t)span.length);
        copy[span.length] = '\0';
    }
    return copy;
}

/* Takes the next field off `rest`, and its separator with it. */
static phl_span next_field(phl_span *rest, char separator) {
    const char *end = rest->start + rest->length;
    const char *first = rest->start;
    while (first < end && phl_is_blank(*first) && (separator == ' ' || *first != separator)) {
        first++;
    }
    const char *closing =
        first < end && *first == '"' ? memchr(first + 1, '"', (size_t)(end - first - 1)) : NULL;
    const char *stop = closing != NULL ? closing : first;
    while (stop < end && (separator == ' ' ? !phl_is_blank(*stop) : *stop != separator)) {
        stop++;
    }
    *rest = phl_span_from(*rest, stop - rest->start + (stop < end));
    phl_span field = phl_span_trim((phl_span){first, stop - first});
    if (closing != NULL && field.start[field.length - 1] == '"') {
        field = phl_span_trim((phl_span){field.start + 1, field.length - 2});
    }
    return field;
}

bool phl_split(phl_span line, char separator, phl_fields *fields, phl_error *error) {
    fields->count = 0;
    while (line.length > 0) {
        if (!PHL_RESERVE(fields->items, fields->capacity, fields->count + 1, error)) {
            return false;
        }
        fields->items[fields->count++] = next_field(&line, separator);
    }
    while (fields->count > 0 && fields->items[fields->count - 1].length == 0) {
        fields->count--;
    }
    return true;
}

int64_t phl_fields_find(const phl_fields *fields, const char *words) {
    while (*words != '\0') {
        size_t length = strcspn(words, "|");
        for (int64_t i = 0; i < fields->count; i++) {
            if (same_letters(fields->items[i], words, length)) {
                return i;
            }
        }
        words += length + (words[length] == '|');
    }
    return -1;
}

bool phl_is_spreadsheet_error(phl_span text) {
    return phl_span_is(phl_span_before(text, " \t,;|\"!?"),
                       "#N/A|#DIV/0|#VALUE|#REF|#NAME|#NUM|#NULL|#NV|#WERT");
}

bool phl_is_summary_label(phl_span cell) {
    return cell.length > 2 && !phl_is_digit(cell.start[0]) &&
           phl_span_is(phl_span_trim(phl_span_before(cell, ":(")),
                       "total|totals|grand total|subtotal|sum|mean|average|avg|median|summe|gesamt|"
                       "mittelwert|moyenne|somme|totale|合計|平均|合计|总计");
}

bool phl_name_ends_in(const char *path, const char *extensions) {
    phl_span name = phl_span_of(path);
    if (name.length > 3 && phl_span_is(phl_span_from(name, name.length - 3), ".gz")) {
        name.length -= 3;
    }
    const char *dot = memrchr(name.start, '.', (size_t)name.length);
    return dot != NULL && phl_span_is(phl_span_from(name, dot + 1 - name.start), extensions);
}
