#pragma once

#include "phlin/error.h"

#define PHL_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

void phl_error_set(phl_error *error, phl_status status, const char *format, ...) PHL_PRINTF(3);

/* Puts "<context>: " before the message. */
void phl_error_prefix(phl_error *error, const char *format, ...) PHL_PRINTF(2);

/* Both are false, in a way that static analysis can see: `return PHL_FAIL(error, ...);` */
#define PHL_FAIL(error, ...) (phl_error_set((error), __VA_ARGS__), phl_false())
#define PHL_FAIL_IN(error, ...) (phl_error_prefix((error), __VA_ARGS__), phl_false())

static inline bool phl_false(void) {
    return false;
}

/* For allocations that another library makes, whose size is not known. */
static inline bool phl_out_of_memory(phl_error *error) {
    return PHL_FAIL(error, PHL_NO_MEMORY, "out of memory");
}

/* Both report errno as a failure of the system, and return false. */
bool phl_read_failed(const char *path, phl_error *error);
bool phl_write_failed(const char *path, phl_error *error);
