/* BMP. The first byte chooses between the file and its folder, the size of the cache and the
 * channel. */
#include "fuzz_volume.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size < 1 || fuzz_is_hdf5(bytes, size)) {
        return 0;
    }
    const char *path = fuzz_write("a_rec1.bmp", bytes + 1, size - 1);
    fuzz_volume(bytes[0] & 1 ? fuzz_folder() : path,
                &(phl_volume_hints){.cache_budget = bytes[0] & ~1, .channel = {bytes[0] & 2, 1}});
    return 0;
}
