#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void phl_error_set(phl_error *error, phl_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
}

void phl_error_prefix(phl_error *error, const char *format, ...) {
    char context[PHL_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);

    char cause[PHL_MESSAGE_SIZE];
    memcpy(cause, error->message, sizeof cause);
    phl_error_set(error, error->status, "%s: %s", context, cause);
}
