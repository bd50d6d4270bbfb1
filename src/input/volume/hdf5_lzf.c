#include "input/volume/hdf5_lzf.h"

#include <hdf5.h>
#include <limits.h>
#include <lzf.h>

enum { LZF_FILTER = 32000, CHUNK_SIZE_PARAMETER = 2 };

/* Returns the size of the unpacked chunk, or 0. */
static size_t unpack(unsigned flags, size_t parameter_count, const unsigned parameters[],
                     size_t size, size_t *capacity, void **chunk) {
    if (!(flags & H5Z_FLAG_REVERSE) || parameter_count <= CHUNK_SIZE_PARAMETER || size > UINT_MAX) {
        return 0;
    }
    unsigned room = parameters[CHUNK_SIZE_PARAMETER];
    void *unpacked = H5allocate_memory(room, false);
    if (unpacked == NULL || lzf_decompress(*chunk, (unsigned)size, unpacked, room) != room) {
        H5free_memory(unpacked);
        return 0;
    }
    H5free_memory(*chunk);
    *chunk = unpacked;
    *capacity = room;
    return room;
}

void phl_register_lzf(void) {
    static const H5Z_class2_t filter = {.version = H5Z_CLASS_T_VERS,
                                        .id = LZF_FILTER,
                                        .decoder_present = 1,
                                        .name = "lzf",
                                        .filter = unpack};
    H5Zregister(&filter);
}
