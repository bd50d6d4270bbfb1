/* NIfTI and Analyze. The first byte chooses between one file and a pair, and gives a channel. */
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "fuzz_volume.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size < 1 || fuzz_is_hdf5(bytes, size)) {
        return 0;
    }
    bool is_pair = bytes[0] & 1;
    const char *path = fuzz_write(is_pair ? "data.hdr" : "data.nii", bytes + 1, size - 1);
    /* The header's bytes serve as its voxels too. */
    char voxels[PATH_MAX];
    snprintf(voxels, sizeof voxels, "%s/data.img", fuzz_folder());
    fuzz_require(!is_pair || link(path, voxels) == 0, "the input can be linked");
    fuzz_volume(is_pair && bytes[0] & 2 ? voxels : path,
                &(phl_volume_hints){.channel = {bytes[0] & 4, 1}});
    unlink(voxels);
    return 0;
}
