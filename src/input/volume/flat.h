/* Voxels that lie row after row, behind whatever header. */
#pragma once

#include "input/volume/reader.h"

typedef struct phl_flat_storage {
    /* In each file, these four apply in turn. */
    int64_t offset;
    int64_t skipped_lines;
    bool compressed;       /* with gzip or zlib */
    int64_t skipped_bytes; /* -1 where the voxels are an uncompressed file's last bytes */
    bool has_trailer;      /* the format may keep other things after the voxels */
    bool in_own_file;      /* whatever other files the volume has */
} phl_flat_storage;

/* The voxels are in the volume's own file, or shared evenly among the files added after it. Needs
 * the layout, and checks it against the files' sizes. */
bool phl_attach_flat(phl_volume *volume, phl_flat_storage storage, phl_error *error);
