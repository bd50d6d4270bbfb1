/* The files that hold a Zarr array's chunks, one each or many in a shard. */
#pragma once

#include "input/zarr/metadata.h"

typedef struct phl_chunk_file {
    int64_t number; /* in the grid of files, with the first axis fastest */
    char *path;     /* until the volume takes it */
    bool index_is_checked;
} phl_chunk_file;

/* Starts zeroed. */
typedef struct phl_chunk_files {
    phl_chunk_file *items; /* by rising number */
    int64_t count, capacity;
    int64_t first_file;   /* their place among the volume's */
    size_t folder_length; /* a path's key starts after this and a slash */
    phl_chunk_bytes spare;
} phl_chunk_files;

/* Adds those of the chosen channel to the volume's files, and notes how many are absent. */
bool phl_list_chunk_files(phl_volume *volume, const char *folder, const phl_zarr_array *array,
                          const phl_axes *axes, phl_chunk_files *files, phl_error *error);

/* Decodes the chunk at `position` in the grid of chunks. Its size is 0 if it is absent. */
bool phl_read_zarr_chunk(const phl_volume *volume, const phl_zarr_array *array,
                         phl_chunk_files *files, const int64_t *position, phl_chunk_bytes *chunk,
                         phl_error *error);

void phl_chunk_files_free(phl_chunk_files *files);
