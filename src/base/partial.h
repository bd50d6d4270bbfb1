/* Temporary files and folders. Each has a name of its own and is created once, so removing one that
 * is still in use can make its run fail, but never makes it publish something else. */
#pragma once

#include <fts.h>

#include "base/comm.h"

/* `<path>.<unique name>.partial`, which the caller frees, or NULL with `error` set. */
char *phl_partial_path(const char *path, phl_error *error);

/* Collective. The same on all ranks. */
char *phl_shared_partial_path(const phl_comm *comm, const char *path, phl_error *error);

/* Removes a temporary file, or a folder with all in it, if it is there. */
bool phl_remove_partial(const char *partial_path, phl_error *error);

/* Removes all temporaries of the entries `names` of `folder`, as far as it can. */
void phl_remove_partials(const char *folder, const char *const *names, int count);

typedef bool phl_entry_visitor(void *context, const FTSENT *entry, phl_error *error);

/* Visits each file by the order of names, and each folder after its content. Follows no link. */
bool phl_walk_folder(const char *folder, phl_entry_visitor *visit, void *context, phl_error *error);
