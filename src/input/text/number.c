#include "input/text/number.h"

#include <float.h>
#include <langinfo.h>
#include <math.h>

#include "base/memory.h"
#include "input/text/file.h"

enum { LONGEST_NUMBER = 400, EXACT_POWERS = 22, MOST_DIGITS = 19 };

static bool take_sign(phl_span *text) {
    static const char minus_sign[] = "\u2212";
    if (text->length == 0 || phl_is_digit(text->start[0])) {
        return false;
    }
    bool minus = text->start[0] == '-';
    if (minus || text->start[0] == '+') {
        *text = phl_span_from(*text, 1);
        return minus;
    }
    minus = phl_span_starts(*text, minus_sign);
    *text = phl_span_from(*text, minus ? (int64_t)strlen(minus_sign) : 0);
    return minus;
}

/* Appends the leading digits to `sum`, which is meaningless beyond MOST_DIGITS of them. */
static int64_t take_digits(phl_span *text, uint64_t *sum) {
    int64_t count = 0;
    uint64_t total = *sum;
    for (; count < text->length && phl_is_digit(text->start[count]); count++) {
        total = total * 10 + (uint64_t)(text->start[count] - '0');
    }
    *sum = total;
    *text = phl_span_from(*text, count);
    return count;
}

static bool take_letter(phl_span *text, char letter) {
    bool present = text->length > 0 && text->start[0] == letter;
    *text = phl_span_from(*text, present);
    return present;
}

bool phl_parse_integer(phl_span text, int64_t *value) {
    bool negative = take_sign(&text);
    uint64_t sum = 0;
    int64_t digits = take_digits(&text, &sum);
    if (digits == 0 || digits >= MOST_DIGITS || text.length > 0) {
        return false;
    }
    *value = negative ? -(int64_t)sum : (int64_t)sum;
    return true;
}

/* `text` is known to be well formed, with no sign. */
static double convert_slowly(phl_span text, char mark) {
    /* A thread of a Python process may have any locale. */
    char radix = *nl_langinfo(RADIXCHAR);
    char copy[LONGEST_NUMBER + 1];
    int length = 0;
    while (text.length > 0) {
        char letter = text.start[0];
        text = phl_span_from(text, 1);
        copy[length++] = letter == mark ? radix : letter > '9' ? 'e' : letter;
        if (letter > '9' && take_sign(&text)) {
            copy[length++] = '-';
        }
    }
    copy[length] = '\0';
    return strtod(copy, NULL);
}

/* Where both operands are exact, one operation rounds correctly. False where they are not. */
static bool convert_quickly(uint64_t mantissa, int64_t exponent, double *value) {
    static const double powers[EXACT_POWERS + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    if (llabs(exponent) > EXACT_POWERS) {
        return false;
    }
    double power = powers[llabs(exponent)];
    if (mantissa <= 1ULL << DBL_MANT_DIG) {
        *value = exponent < 0 ? (double)mantissa / power : (double)mantissa * power;
        return true;
    }
    /* x87's wider type holds any mantissa. Rounding twice errs only if the first result lies
     * halfway between two doubles, and then its mirror image is a double too. */
    long double wide = exponent < 0 ? (long double)mantissa / power : (long double)mantissa * power;
    *value = (double)wide;
    long double mirrored = 2 * wide - *value;
    return LDBL_MANT_DIG == 64 && (wide == *value || mirrored != (double)mirrored);
}

static bool parse_unsigned(phl_span text, char mark, double *value) {
    phl_span rest = text;
    uint64_t mantissa = 0;
    int64_t whole_digits = take_digits(&rest, &mantissa);
    int64_t decimals = take_letter(&rest, mark) ? take_digits(&rest, &mantissa) : 0;
    if (whole_digits + decimals == 0) {
        int first = text.length > 0 ? text.start[0] | ' ' : 0;
        *value = first == 'n' ? NAN : INFINITY;
        return (first == 'n' || first == 'i') && phl_span_is(text, "nan|inf|infinity");
    }
    int64_t exponent = 0;
    if (text.length > LONGEST_NUMBER ||
        (rest.length > 0 && !(((rest.start[0] | ' ') == 'e' || (rest.start[0] | ' ') == 'd') &&
                              phl_parse_integer(phl_span_from(rest, 1), &exponent)))) {
        return false;
    }
    if (whole_digits + decimals > MOST_DIGITS ||
        !convert_quickly(mantissa, exponent - decimals, value)) {
        *value = convert_slowly(text, mark);
    }
    return true;
}

bool phl_parse_decimal(phl_span text, char mark, double *value) {
    bool negative = take_sign(&text);
    double magnitude;
    if (!parse_unsigned(text, mark, &magnitude)) {
        return false;
    }
    *value = negative ? -magnitude : magnitude;
    return true;
}

int64_t phl_parse_list(phl_span text, double *values, int capacity) {
    int64_t count = 0;
    int64_t first = 0;
    for (int64_t end = 0; end <= text.length; end++) {
        if (end < text.length && !phl_is_blank(text.start[end]) &&
            strchr(",()[]{}", text.start[end]) == NULL) {
            continue;
        }
        double surplus;
        if (end > first) {
            if (!phl_parse_number((phl_span){text.start + first, end - first},
                                  count < capacity ? &values[count] : &surplus)) {
                return -1;
            }
            count++;
        }
        first = end + 1;
    }
    return count;
}

/* Takes the one to three digits before a thousands separator. */
static bool take_first_group(phl_span *text) {
    uint64_t ignored = 0;
    bool zero_first = text->length > 0 && text->start[0] == '0';
    int64_t digits = take_digits(text, &ignored);
    return !zero_first && digits >= 1 && digits <= 3;
}

static bool take_group(phl_span *text, const char *separator) {
    if (!phl_span_starts(*text, separator)) {
        return false;
    }
    uint64_t ignored = 0;
    phl_span rest = phl_span_from(*text, (int64_t)strlen(separator));
    if (take_digits(&rest, &ignored) != 3) {
        return false;
    }
    *text = rest;
    return true;
}

static unsigned mark_shown(phl_span text, char mark) {
    if (memchr(text.start, mark, (size_t)text.length) == NULL) {
        return 0;
    }
    take_sign(&text);
    bool doubtful = text.length <= (int64_t)strlen("123,456") && take_first_group(&text) &&
                    take_group(&text, mark == '.' ? "." : ",") && text.length == 0;
    if (mark == '.') {
        return doubtful ? PHL_MARK_DOUBTFUL_POINT : PHL_MARK_POINT;
    }
    return doubtful ? PHL_MARK_DOUBTFUL_COMMA : PHL_MARK_COMMA;
}

static bool parse_grouped(phl_span text, double *value, unsigned *mark) {
    static const char *const separators[] = {",", ".", "'", "\u2019", "\u00a0", "\u202f"};
    bool negative = take_sign(&text);
    phl_span rest = text;
    if (text.length > LONGEST_NUMBER || !take_first_group(&rest)) {
        return false;
    }
    int kind = 0;
    while (kind < PHL_LENGTH(separators) && !take_group(&rest, separators[kind])) {
        kind++;
    }
    if (kind == PHL_LENGTH(separators)) {
        return false;
    }
    while (take_group(&rest, separators[kind])) {
    }
    char separator = separators[kind][0];
    bool comma = separator == '.' || (separator != ',' && phl_span_starts(rest, ","));
    char digits[LONGEST_NUMBER];
    int length = 0;
    for (const char *letter = text.start; letter < text.start + text.length; letter++) {
        if (letter >= rest.start || phl_is_digit(*letter)) {
            digits[length++] = *letter;
        }
    }
    if (!parse_unsigned((phl_span){digits, length}, comma ? ',' : '.', value)) {
        return false;
    }
    *value = negative ? -*value : *value;
    *mark = comma ? PHL_MARK_COMMA : separator == ',' || rest.length > 0 ? PHL_MARK_POINT : 0;
    return true;
}

/* East Asian keyboards type the full-width forms from U+FF01, which mirror ASCII from !. */
static bool parse_full_width(phl_span text, double *value, unsigned *mark) {
    char narrow[LONGEST_NUMBER];
    int length = 0;
    while (text.length > 0 && length < LONGEST_NUMBER) {
        const uint8_t *bytes = (const uint8_t *)text.start;
        bool is_wide = text.length >= 3 && bytes[0] == 0xef && bytes[1] == 0xbc && bytes[2] > 0x80;
        if (!is_wide && bytes[0] >= 0x80) {
            return false;
        }
        narrow[length++] = (char)(is_wide ? (bytes[2] & 0x3f) + ' ' : bytes[0]);
        text = phl_span_from(text, is_wide ? 3 : 1);
    }
    return text.length == 0 && phl_parse_spelled((phl_span){narrow, length}, value, mark);
}

bool phl_parse_spelled(phl_span text, double *value, unsigned *mark) {
    for (const char *candidate = ".,"; *candidate != '\0'; candidate++) {
        if (phl_parse_decimal(text, *candidate, value)) {
            *mark = mark_shown(text, *candidate);
            return true;
        }
    }
    return parse_grouped(text, value, mark) ||
           (text.length > 0 && memchr(text.start, 0xef, (size_t)text.length) != NULL &&
            parse_full_width(text, value, mark));
}

bool phl_marks_are_decimal(unsigned marks, unsigned around, char separator) {
    bool points = around & (PHL_MARK_POINT | PHL_MARK_DOUBTFUL_POINT);
    bool commas = around & (PHL_MARK_COMMA | PHL_MARK_DOUBTFUL_COMMA);
    /* Spreadsheets turn to semicolons where the comma is the decimal mark. */
    bool comma_is_decimal = !points && ((around & PHL_MARK_COMMA) || separator == ';');
    bool point_is_decimal =
        !commas || (around & (PHL_MARK_POINT | PHL_MARK_COMMA)) == PHL_MARK_POINT;
    return (!(marks & PHL_MARK_DOUBTFUL_COMMA) || comma_is_decimal) &&
           (!(marks & PHL_MARK_DOUBTFUL_POINT) || point_is_decimal);
}

bool phl_refuse_doubtful(phl_span text, phl_error *error) {
    return PHL_REFUSE(error,
                      "'%.*s' is ambiguous: its mark may set off decimals or thousands; write "
                      "all numbers with a decimal point and no thousands separator",
                      PHL_QUOTE(text));
}
