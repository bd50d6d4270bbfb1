#include "input/zarr/codecs.h"

#include <inttypes.h>
#include <string.h>
#include <zlib.h>

#include "base/libraries.h"
#include "base/memory.h"
#include "input/text/file.h"
#include "input/volume/byte_order.h"

#if PHL_HAVE_BLOSC
#include <blosc.h>
#endif
#if PHL_HAVE_LZ4
#include <lz4.h>
#endif
#if PHL_HAVE_ZSTD
#include <zstd.h>
#include <zstd_errors.h>
#endif

/* Zstandard shrinks data most, by 2^15. No codec adds more than a few bytes in a thousand. */
enum { RATIO_BITS = 16, GROWTH_SHARE = 64, GROWTH_BYTES = 1024 };

enum { DAMAGED = -1, NO_MEMORY = -2 };

struct phl_zarr_codec {
    const char *name;
    phl_library library;
    /* Returns the number of bytes, DAMAGED or NO_MEMORY. NULL for the checksum. */
    int64_t (*expand)(const phl_chunk_bytes *from, uint8_t *to, int64_t room);
};

/* Castagnoli's polynomial, as in RFC 3720, with a table of one byte. */
bool phl_ends_in_crc32c(const uint8_t *bytes, int64_t size) {
    uint32_t table[256];
    for (uint32_t i = 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++) {
            table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0x82f63b78 : 0);
        }
    }
    uint32_t crc = UINT32_MAX;
    for (int64_t i = 0; i < size - PHL_CRC32C_SIZE; i++) {
        crc = crc >> 8 ^ table[(crc ^ bytes[i]) & 255];
    }
    return size >= PHL_CRC32C_SIZE &&
           ~crc == phl_load_uint32(bytes + size - PHL_CRC32C_SIZE, 4, false);
}

static int64_t expand_deflate(const phl_chunk_bytes *from, uint8_t *to, int64_t room) {
    enum { GZIP_OR_ZLIB = MAX_WBITS + 32 };
    z_stream stream = {.next_in = from->bytes, .avail_in = (uInt)from->size};
    stream.next_out = to;
    stream.avail_out = (uInt)room;
    int status = inflateInit2(&stream, GZIP_OR_ZLIB);
    status = status == Z_OK ? inflate(&stream, Z_FINISH) : status;
    inflateEnd(&stream);
    return status == Z_STREAM_END  ? room - stream.avail_out
           : status == Z_MEM_ERROR ? NO_MEMORY
                                   : DAMAGED;
}

#if PHL_HAVE_BLOSC
static int64_t expand_blosc(const phl_chunk_bytes *from, uint8_t *to, int64_t room) {
    size_t size;
    if (blosc_cbuffer_validate(from->bytes, (size_t)from->size, &size) != 0 ||
        size > (size_t)room) {
        return DAMAGED;
    }
    int count = blosc_decompress_ctx(from->bytes, to, size, 1);
    return count > 0 ? count : DAMAGED;
}
#else
#define expand_blosc NULL
#endif

#if PHL_HAVE_LZ4
/* Numcodecs puts the decoded size before an LZ4 block. */
static int64_t expand_lz4(const phl_chunk_bytes *from, uint8_t *to, int64_t room) {
    enum { HEADER = 4 };
    int count = from->size > HEADER
                    ? LZ4_decompress_safe((const char *)from->bytes + HEADER, (char *)to,
                                          (int)from->size - HEADER, (int)room)
                    : DAMAGED;
    return count >= 0 && (uint32_t)count == phl_load_uint32(from->bytes, 4, false) ? count
                                                                                   : DAMAGED;
}
#else
#define expand_lz4 NULL
#endif

#if PHL_HAVE_ZSTD
static int64_t expand_zstd(const phl_chunk_bytes *from, uint8_t *to, int64_t room) {
    size_t count = ZSTD_decompress(to, (size_t)room, from->bytes, (size_t)from->size);
    return !ZSTD_isError(count)                                       ? (int64_t)count
           : ZSTD_getErrorCode(count) == ZSTD_error_memory_allocation ? NO_MEMORY
                                                                      : DAMAGED;
}
#else
#define expand_zstd NULL
#endif

const phl_zarr_codec *phl_find_zarr_codec(const char *name) {
    static const phl_zarr_codec codecs[] = {
        {"blosc", PHL_LIBRARY_BLOSC, expand_blosc}, {"crc32c", PHL_NO_LIBRARY, NULL},
        {"gzip", PHL_NO_LIBRARY, expand_deflate},   {"lz4", PHL_LIBRARY_LZ4, expand_lz4},
        {"zlib", PHL_NO_LIBRARY, expand_deflate},   {"zstd", PHL_LIBRARY_ZSTD, expand_zstd}};
    for (int i = 0; i < PHL_LENGTH(codecs); i++) {
        if (strcmp(name, codecs[i].name) == 0) {
            return &codecs[i];
        }
    }
    return NULL;
}

bool phl_add_zarr_codec(phl_zarr_codecs *codecs, const phl_zarr_codec *codec, phl_error *error) {
    if (codecs->count == PHL_MOST_ZARR_CODECS) {
        return PHL_REFUSE(error, "the limit is %d compressors and checksums", PHL_MOST_ZARR_CODECS);
    }
    codecs->items[codecs->count++] = codec;
    return phl_require_library(codec->library, error);
}

static bool undo(const phl_zarr_codec *codec, int64_t room, phl_chunk_bytes *chunk,
                 phl_chunk_bytes *spare, phl_error *error) {
    if (codec->expand == NULL) {
        bool is_sound = phl_ends_in_crc32c(chunk->bytes, chunk->size);
        chunk->size -= PHL_CRC32C_SIZE;
        return is_sound || PHL_REFUSE(error, "the chunk is cut off or damaged: its CRC is wrong");
    }
    room = PHL_MIN(room, chunk->size << RATIO_BITS);
    if (spare->bytes == NULL || spare->capacity < room) {
        free(spare->bytes);
        if (!PHL_NEW(spare->bytes, room, error)) {
            return false;
        }
        spare->capacity = room;
    }
    spare->size = codec->expand(chunk, spare->bytes, room);
    phl_chunk_bytes expanded = *spare;
    *spare = *chunk;
    *chunk = expanded;
    return chunk->size >= 0 ||
           (chunk->size == NO_MEMORY
                ? phl_out_of_memory(error)
                : PHL_REFUSE(error, "the chunk is cut off or damaged: %s cannot decode it",
                             codec->name));
}

bool phl_zarr_decode(const phl_zarr_codecs *codecs, int64_t size, phl_chunk_bytes *chunk,
                     phl_chunk_bytes *spare, phl_error *error) {
    for (int i = codecs->count - 1; i >= 0; i--) {
        int64_t room = i == 0 ? size : size + size / GROWTH_SHARE + GROWTH_BYTES;
        if (!undo(codecs->items[i], room, chunk, spare, error)) {
            return false;
        }
    }
    return chunk->size == size ||
           PHL_REFUSE(error,
                      "the chunk is cut off or its metadata are wrong: it holds %" PRId64
                      " bytes, not %" PRId64,
                      chunk->size, size);
}
