/* A file that exists at its full size, and whose bytes several ranks fill in.
 *
 * The clients of NFS and FUSE write whole cached pages back, so two hosts that write to one page
 * can undo each other's bytes. Hence a rank writes only the pages that it fills. Rank 0 writes the
 * pieces of the others once all ranks have synced. */
#pragma once

#include "base/comm.h"

typedef struct phl_shared_file {
    const phl_comm *comm;
    const char *path; /* for messages; the caller keeps it alive */
    int descriptor;
    int64_t page_size;
    int64_t piece_count, piece_capacity;
    struct phl_page_piece *pieces;
} phl_shared_file;

/* Collective. Rank 0 has made and closed `partial_path`; this claims its space. */
bool phl_shared_open(phl_shared_file *file, const phl_comm *comm, const char *path,
                     const char *partial_path, phl_error *error);

/* For one thread at a time. No byte may be written twice. */
bool phl_shared_write(phl_shared_file *file, int64_t offset, const void *bytes, int64_t size,
                      phl_error *error);

/* Collective, and always needed. If it succeeds on rank 0, all bytes of all ranks are on disk. */
bool phl_shared_close(phl_shared_file *file, bool ok, phl_error *error);
