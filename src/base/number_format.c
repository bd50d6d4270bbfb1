#include "base/number_format.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* Most numbers in a cubical diagram are whole, and printf is ten times slower than this. */
static void format_whole(int64_t value, char *text) {
    char reversed[20];
    int length = 0;
    for (int64_t rest = llabs(value); rest > 0 || length == 0; rest /= 10) {
        reversed[length++] = (char)('0' + rest % 10);
    }
    if (value < 0) {
        *text++ = '-';
    }
    while (length > 0) {
        *text++ = reversed[--length];
    }
    *text = '\0';
}

phl_number_text phl_format_number(double value) {
    phl_number_text number = {"nan"};
    if (fabs(value) < 1e15 && value == (double)(int64_t)value) {
        format_whole((int64_t)value, number.text);
    } else if (!isnan(value)) {
        for (int digits = 15; digits <= 17; digits++) {
            snprintf(number.text, sizeof number.text, "%.*g", digits, value);
            if (digits == 17 || strtod(number.text, NULL) == value) {
                break;
            }
        }
    }
    return number;
}
