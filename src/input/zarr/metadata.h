/* How a Zarr array is stored, from the metadata of version 2 or 3. */
#pragma once

#include "input/volume/axes.h"
#include "input/zarr/codecs.h"
#include "input/zarr/node.h"

typedef struct phl_zarr_axis {
    int64_t size;
    int64_t chunk;         /* the length of a chunk */
    int64_t chunks_a_file; /* 1 without shards */
    int64_t stride;        /* between the values of a decoded chunk */
} phl_zarr_axis;

typedef struct phl_shard_index {
    int64_t size; /* in bytes; 0 without shards */
    bool at_start, big_endian, has_checksum;
} phl_shard_index;

enum { PHL_SHARD_ENTRY_SIZE = 16 };

typedef struct phl_zarr_array {
    int rank;
    phl_zarr_axis axes[PHL_MOST_STORED_AXES]; /* the last of the shape first, as in phl_axes */
    phl_pixel_format pixels;
    uint64_t fill;       /* starts with the fill value, in the pixels' phl_type */
    int64_t chunk_bytes; /* when decoded */
    bool keys_start_with_c;
    phl_zarr_codecs codecs;
    phl_shard_index index;
} phl_zarr_array;

/* `array` starts zeroed. */
bool phl_read_zarr_metadata(const phl_zarr_node *node, phl_zarr_array *array, phl_error *error);

static inline int64_t phl_chunks_along(const phl_zarr_axis *axis) {
    return (axis->size - 1) / axis->chunk + 1;
}
