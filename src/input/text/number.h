/* Numbers as programs write them, and as people and spreadsheets spell them. */
#pragma once

#include "input/text/span.h"

/* True if the span is one number with `mark` as its decimal mark, or inf or nan. Rounds
 * correctly, and takes Fortran's 1d-3 and the typographic minus sign. */
bool phl_parse_decimal(phl_span text, char mark, double *value);

static inline bool phl_parse_number(phl_span text, double *value) {
    return phl_parse_decimal(text, '.', value);
}

/* For formats in which a comma can be nothing but a decimal mark. */
static inline bool phl_parse_either_mark(phl_span text, double *value) {
    return phl_parse_decimal(text, '.', value) || phl_parse_decimal(text, ',', value);
}

/* True if all of `text`, blanks aside, is one number with a decimal point. */
static inline bool phl_parse_number_text(const char *text, double *value) {
    return phl_parse_number(phl_span_trim(phl_span_of(text)), value);
}

/* True if the span is a whole number of at most 18 digits. */
bool phl_parse_integer(phl_span text, int64_t *value);

/* Reads up to `capacity` numbers that stand between blanks, commas and brackets. Returns how many
 * there are, or -1 where there is anything else. */
int64_t phl_parse_list(phl_span text, double *values, int capacity);

/* What a number shows about its writer's decimal mark. Sets of them are unions of these bits. */
enum {
    PHL_MARK_POINT = 1,          /* 0.5 or 1,234.5 */
    PHL_MARK_COMMA = 2,          /* 0,5 or 1.234,5 */
    PHL_MARK_DOUBTFUL_POINT = 4, /* 1.234, which may be a thousand and more */
    PHL_MARK_DOUBTFUL_COMMA = 8  /* 1,234 */
};

/* Takes either decimal mark, thousands separators and full-width digits. A doubtful mark is read as
 * a decimal one. */
bool phl_parse_spelled(phl_span text, double *value, unsigned *mark);

static inline bool phl_is_spelled_number(phl_span field) {
    double value;
    unsigned mark;
    return phl_parse_spelled(field, &value, &mark);
}

/* Whether the doubtful marks in `marks` are surely decimal ones, given the marks of the numbers
 * around them and the separator between fields. */
bool phl_marks_are_decimal(unsigned marks, unsigned around, char separator);

/* Fails with the message for a number whose mark stays in doubt. */
bool phl_refuse_doubtful(phl_span text, phl_error *error);
