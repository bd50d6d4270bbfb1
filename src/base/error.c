#include "base/error.h"

#include <errno.h>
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

static bool system_failed(const char *path, const char *action, phl_error *error) {
    return PHL_FAIL(error, PHL_SYSTEM_FAILURE, "%s: cannot %s: %s", path, action,
                    strerror(errno != 0 ? errno : EIO));
}

bool phl_read_failed(const char *path, phl_error *error) {
    return system_failed(path, "read", error);
}

bool phl_write_failed(const char *path, phl_error *error) {
    return system_failed(path, "write", error);
}
