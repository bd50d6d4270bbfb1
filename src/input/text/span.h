/* Pieces of text that point into someone else's memory. */
#pragma once

#include <stdint.h>
#include <string.h>

#include "base/error.h"

typedef struct phl_span {
    const char *start;
    int64_t length;
} phl_span;

/* The arguments of a "%.*s" that quotes the span in a message. */
#define PHL_QUOTE(span) phl_span_quoted_length(span), (span).start
int phl_span_quoted_length(phl_span span);

static inline phl_span phl_span_of(const char *text) {
    return (phl_span){text, (int64_t)strlen(text)};
}

static inline phl_span phl_span_from(phl_span span, int64_t offset) {
    return (phl_span){span.start + offset, span.length - offset};
}

static inline bool phl_span_equals(phl_span one, phl_span other) {
    return one.length == other.length && memcmp(one.start, other.start, (size_t)one.length) == 0;
}

/* Ctrl-Z ends files from DOS. */
static inline bool phl_is_blank(char letter) {
    return letter == ' ' || (letter >= '\t' && letter <= '\r') || letter == '\x1a';
}

static inline bool phl_is_digit(char letter) {
    return letter >= '0' && letter <= '9';
}

/* Removes blanks from both ends, no-break and zero-width spaces too. */
phl_span phl_span_trim(phl_span span);

/* These three ignore letter case. `words` is a list such as "x|y|z". */
bool phl_span_is(phl_span span, const char *words);
bool phl_span_starts(phl_span span, const char *prefix);
int64_t phl_span_find(phl_span span, const char *text); /* -1 where it is absent */

/* What precedes the first of `letters`, or all of the span. */
phl_span phl_span_before(phl_span span, const char *letters);

/* Takes the next blank-separated word off `rest`; it is empty when none is left. */
phl_span phl_span_next_word(phl_span *rest);

/* The caller frees the copy. */
char *phl_span_copy(phl_span span, phl_error *error);

/* Starts zeroed; free `items`. */
typedef struct phl_fields {
    phl_span *items;
    int64_t count, capacity;
} phl_fields;

/* Splits a line into trimmed fields, without their double quotes and without empty ones at the
 * end. A space as `separator` stands for any run of blanks. */
bool phl_split(phl_span line, char separator, phl_fields *fields, phl_error *error);

/* The first field that is one of `words`, preferring the earlier words; -1 where there is none. */
int64_t phl_fields_find(const phl_fields *fields, const char *words);

/* Whether the text starts with a spreadsheet's #N/A, #DIV/0! or the like. */
bool phl_is_spreadsheet_error(phl_span text);

/* Whether the cell heads a row of statistics under a table, as "Total:" and "Mean" do. */
bool phl_is_summary_label(phl_span cell);

/* Whether the extension, before any .gz, is one of `extensions`, as in "xyz|extxyz". */
bool phl_name_ends_in(const char *path, const char *extensions);
