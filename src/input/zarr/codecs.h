/* The codecs that turn a chunk's bytes into other bytes: compressors and checksums. */
#pragma once

#include <stdint.h>

#include "base/error.h"

/* Blosc's and LZ4's sizes are ints, and a chunk may grow a little when it is encoded. */
enum { PHL_MOST_ZARR_CODECS = 4, PHL_LARGEST_ZARR_CHUNK = 2000 << 20, PHL_CRC32C_SIZE = 4 };

typedef struct phl_zarr_codec phl_zarr_codec;

typedef struct phl_zarr_codecs {
    int count;
    const phl_zarr_codec *items[PHL_MOST_ZARR_CODECS]; /* in the order of encoding */
} phl_zarr_codecs;

/* Starts zeroed; free `bytes`. */
typedef struct phl_chunk_bytes {
    uint8_t *bytes;
    int64_t size, capacity;
} phl_chunk_bytes;

/* NULL for a name that phlin does not know. */
const phl_zarr_codec *phl_find_zarr_codec(const char *name);

/* Fails where this build lacks the codec's library. */
bool phl_add_zarr_codec(phl_zarr_codecs *codecs, const phl_zarr_codec *codec, phl_error *error);

/* Replaces the bytes of `chunk` by the `size` that they encode. `spare` is room to work in. */
bool phl_zarr_decode(const phl_zarr_codecs *codecs, int64_t size, phl_chunk_bytes *chunk,
                     phl_chunk_bytes *spare, phl_error *error);

/* Whether the bytes end with the CRC-32C of those before. */
bool phl_ends_in_crc32c(const uint8_t *bytes, int64_t size);
