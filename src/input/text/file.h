/* An input file, read at any offset. Like all of the readers' inner functions, these leave it to
 * the entry points to put the file's name before an error. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

#define PHL_REFUSE(error, ...) PHL_FAIL((error), PHL_BAD_INPUT, __VA_ARGS__)

enum { PHL_FILE_WINDOW = 16384 };

/* Changes whenever the file does, for the time of a change cannot be set back. */
typedef struct phl_file_state {
    int64_t size, inode;
    int64_t modified[2], changed[2]; /* seconds and nanoseconds */
} phl_file_state;

/* Zeros for a file that is missing. */
phl_file_state phl_state_of_file(const char *path);

typedef struct phl_known_file {
    char *path;
    phl_file_state state; /* before any of it was read */
} phl_known_file;

/* The files that hold one input, headers included. Their reader owns them. */
typedef struct phl_file_list {
    const phl_known_file *items;
    int64_t count;
} phl_file_list;

/* Call it after reading, even where that failed, for a change explains more than its effects do.
 * Leaves `error` alone unless the file has changed. */
bool phl_check_unchanged(const phl_known_file *file, phl_error *error);

static inline bool phl_refuse_changed(phl_error *error) {
    return PHL_REFUSE(error, "it changed during the run; run again");
}

typedef struct phl_held_array phl_held_array;

/* May be zeroed, and then counts as closed. */
typedef struct phl_file {
    const phl_held_array *held; /* NULL, or what stands in for the file, which is then not open */
    bool is_open, is_borrowed;
    bool is_folder; /* and then it is not open */
    int descriptor;
    int64_t size;
    phl_file_state state; /* when it was opened */
    /* Headers are read in crumbs; the window spares a system call for each. */
    int64_t window_start, window_size;
    uint8_t window[PHL_FILE_WINDOW];
} phl_file;

/* A zeroed struct whose last member is a phl_file, or NULL. It spares clearing the window. */
void *phl_allocate_with_file(size_t size, phl_error *error);

bool phl_file_open(phl_file *file, const char *path, phl_error *error);

/* The same, but takes a folder too. Unless `opened` is NULL, it is this very file, and lends its
 * descriptor; it must then stay open for as long. */
bool phl_file_open_input(phl_file *file, const char *path, const phl_file *opened,
                         phl_error *error);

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
