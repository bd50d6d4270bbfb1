#include "base/number_format.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

__extension__ typedef unsigned __int128 wide;

/* Writes digits × 10^-decimals without trailing zeros, ten times faster than printf. */
static void format_decimal(bool negative, uint64_t digits, int decimals, char *text) {
    for (; decimals > 0 && digits % 10 == 0; digits /= 10) {
        decimals--;
    }
    char reversed[24];
    int length = 0;
    for (; digits > 0 || length <= decimals; digits /= 10) {
        reversed[length++] = (char)('0' + digits % 10);
    }
    if (negative) {
        *text++ = '-';
    }
    while (length > 0) {
        if (length == decimals) {
            *text++ = '.';
        }
        *text++ = reversed[--length];
    }
    *text = '\0';
}

/* The same text as printf's trials, in exact integers: the value times 10^k is mantissa × 5^k /
 * 2^shift, and its neighbours lie 5^k / 2^shift away. Declines a tie, and a power of two, whose
 * lower neighbour is nearer. */
static bool format_fraction(double value, char *text) {
    int exponent;
    uint64_t mantissa = (uint64_t)(frexp(fabs(value), &exponent) * 0x1p53);
    int decimals = 15 - (int)floor(exponent * M_LN2 / M_LN10) - 1;
    uint64_t fives = 1;
    for (int i = 0; i < decimals; i++) {
        fives *= 5;
    }
    for (; mantissa != 1ULL << 52; decimals++, fives *= 5) {
        int shift = 53 - exponent - decimals;
        wide scaled = (wide)mantissa * fives;
        wide half = (wide)1 << (shift - 1);
        uint64_t digits = (uint64_t)((scaled + half) >> shift);
        wide back = (wide)digits << shift;
        wide miss = back > scaled ? back - scaled : scaled - back;
        if (2 * miss < fives) {
            format_decimal(value < 0, digits, decimals, text);
            return miss != half;
        }
    }
    return false;
}

phl_number_text phl_format_number(double value) {
    phl_number_text number = {"nan"};
    if (fabs(value) < 1e15 && value == (double)(int64_t)value) {
        format_decimal(value < 0, (uint64_t)llabs((int64_t)value), 0, number.text);
    } else if (!isnan(value) && !(fabs(value) >= 1e-4 && fabs(value) < 1e12 &&
                                  format_fraction(value, number.text))) {
        for (int digits = 15; digits <= 17; digits++) {
            snprintf(number.text, sizeof number.text, "%.*g", digits, value);
            if (digits == 17 || strtod(number.text, NULL) == value) {
                break;
            }
        }
    }
    return number;
}
