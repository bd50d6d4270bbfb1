/* Results appear whole or not at all: they are written under a temporary name and then renamed. */
#pragma once

#include <stdio.h>

#include "base/partial.h"

typedef struct phl_output_file {
    FILE *stream; /* write errors stick to it, and closing reports them */
    char *path;
    char *partial_path; /* NULL when the stream is not a file of its own */
} phl_output_file;

/* A pipe or a device, such as /dev/stdout. It is written in place, as renaming would replace it. */
bool phl_is_special_file(const char *path);

/* A NULL path stands for standard output. */
bool phl_output_open(phl_output_file *file, const char *path, phl_error *error);

/* Publishes the file if `complete` and every write succeeded, and removes it otherwise. Returns
 * whether it was published; `error` is left alone unless `complete`. Safe after a failed open. */
bool phl_output_close(phl_output_file *file, bool complete, phl_error *error);

/* The same for a file that a library has written to a phl_partial_path. */
bool phl_publish(const char *partial_path, const char *path, bool complete, phl_error *error);

/* Wait until the content is on disk, where the file system can tell. The first sets errno. */
bool phl_sync(int descriptor);
bool phl_sync_file(const char *partial_path, const char *path, phl_error *error);

/* As phl_write_failed, after a call on a temporary file that should exist. */
bool phl_partial_failed(const char *path, phl_error *error);

/* Sets the disk to work on what has been written so far, without waiting, so that a later flush is
 * short. It is only a hint: that flush reports any failure. */
void phl_start_writeback(const char *path);
