/* Tells whether an input file is still what it was. */
#pragma once

#include <stdint.h>
#include <sys/stat.h>

#include "base/error.h"

/* Changes whenever the file does, for the time of a change cannot be set back. */
typedef struct phl_file_state {
    int64_t size, inode;
    int64_t modified[2], changed[2]; /* seconds and nanoseconds */
} phl_file_state;

phl_file_state phl_state_from_status(const struct stat *status);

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
    return PHL_FAIL(error, PHL_BAD_INPUT, "it changed during the run; run again");
}
