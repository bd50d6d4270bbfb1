/* cmocka, with the headers it needs before it and assertions for calls that can fail. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "phlin/error.h"

/* abort() is never reached; it tells static analysis that fail_msg does not return. */
static inline void assert_succeeds(bool succeeded, const phl_error *error) {
    if (!succeeded) {
        fail_msg("unexpected error: %s", error->message);
        abort();
    }
}

static inline void assert_fails_with(bool succeeded, const phl_error *error, const char *words) {
    if (succeeded || strstr(error->message, words) == NULL) {
        fail_msg("expected an error with '%s', got '%s'", words, succeeded ? "" : error->message);
        abort();
    }
}

static inline void assert_near(double actual, double expected, double tolerance) {
    if (!(actual == expected || fabs(actual - expected) <= tolerance)) {
        fail_msg("%.17g is not within %g of %.17g", actual, tolerance, expected);
    }
}
