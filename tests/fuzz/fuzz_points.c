/* The formats of points that fuzz_atoms.c leaves out, and the choice between points and images.
 * The first byte chooses the file's name and the hints. */
#include "fuzz_trajectory.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static const char *const names[] = {"data", "data.xyz", "POSCAR", "data.csv"};
    if (size < 1 || fuzz_is_hdf5(bytes, size)) {
        return 0;
    }
    const char *path = fuzz_write(names[bytes[0] % 4], bytes + 1, size - 1);
    phl_trajectory_hints hints = {.radius_column = bytes[0] & 4, .distances = bytes[0] & 8};
    fuzz_trajectory(path, &hints);
    return 0;
}
