/* An input file, read at any offset. Like all of the readers' inner functions, these leave it to
 * the entry points to put the file's name before an error. */
#pragma once

#include <stdint.h>

#include "base/error.h"

#define PHL_REFUSE(error, ...) PHL_FAIL((error), PHL_BAD_INPUT, __VA_ARGS__)

enum { PHL_FILE_WINDOW = 16384 };

/* May be zeroed, and then counts as closed. */
typedef struct phl_file {
    bool is_open;
    int descriptor;
    int64_t size;
    /* Headers are read in crumbs; the window spares a system call for each. */
    int64_t window_start, window_size;
    uint8_t window[PHL_FILE_WINDOW];
} phl_file;

bool phl_file_open(phl_file *file, const char *path, phl_error *error);

/* Reads exactly `size` bytes. */
bool phl_file_read(phl_file *file, int64_t offset, void *bytes, int64_t size, phl_error *error);

/* The same without reading ahead, for scattered reads. */
bool phl_file_read_direct(const phl_file *file, int64_t offset, void *bytes, int64_t size,
                          phl_error *error);

/* Whether the file has these bytes at `offset`. */
bool phl_file_has(phl_file *file, int64_t offset, const char *bytes, int size);

void phl_file_close(phl_file *file);

/* Fails with the message for a file that ends after `size` bytes, too early. */
bool phl_refuse_cut_off(int64_t size, phl_error *error);

/* For a second pass over a file that finds other things than the first. */
static inline bool phl_refuse_changed(phl_error *error) {
    return PHL_REFUSE(error, "the file changed while read");
}

bool phl_is_folder(const char *path);
