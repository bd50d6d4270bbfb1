/* The files of an explanation inside a result folder. They are written to a staging folder, and
 * replace the earlier explanation only once all are whole. A list of them is kept, so that files of
 * the user's own are never removed. */
#pragma once

#include "base/buffer.h"
#include "base/output_file.h"

/* Collective. A new name, which the caller frees, or NULL with `error` set. */
char *phl_staging_folder(const phl_comm *comm, const char *result_folder, phl_error *error);

/* By one rank, before any file is staged. Remove it with phl_remove_partial. */
bool phl_staging_create(const char *staging, phl_error *error);

/* Opens a file inside the staging folder, where it needs no temporary name of its own. `folder` is
 * made where missing. Close the file with phl_output_close. */
bool phl_staged_open(phl_output_file *file, const char *folder, const char *name, phl_error *error);

/* Checks `content`, and writes it. */
bool phl_staged_save(const char *folder, const char *name, const phl_buffer *content,
                     phl_error *error);

/* Moves the staged files into place. `stamp` is one line that names what they were made from. */
bool phl_explanation_publish(const char *staging, const char *result_folder, const char *stamp,
                             phl_error *error);

/* Whether every file that was published under this stamp is still there, with its content. */
bool phl_explanation_is_current(const char *result_folder, const char *stamp, bool *current,
                                phl_error *error);

/* Removes what was published, if anything. */
bool phl_explanation_remove(const char *result_folder, phl_error *error);
