/* .npy, NRRD, MetaImage, Netpbm, DIPHA, raw, Perseus and text grids. The first byte chooses the
 * file's name and whether a shape is given. */
#include "fuzz_volume.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static const char *const names[] = {"data", "data.mhd", "data.csv", "data.raw.gz"};
    static const phl_volume_hints shaped = {.dimension = 3, .shape = {4, 3, 2}};
    if (size < 1 || fuzz_is_hdf5(bytes, size)) {
        return 0;
    }
    const char *path = fuzz_write(names[bytes[0] % 4], bytes + 1, size - 1);
    fuzz_volume(path, bytes[0] & 4 ? &shaped : &(phl_volume_hints){0});
    return 0;
}
