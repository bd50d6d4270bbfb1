/* LAMMPS data files, XDATCAR, CIF and PDB. The first byte chooses the file's name, which holds a
 * damaged file to its parser, and whether radii are wanted. */
#include "fuzz_trajectory.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    static const char *const names[] = {"a.lammpsdata", "XDATCAR", "a.cif", "a.pdb"};
    if (size < 1 || fuzz_is_hdf5(bytes, size)) {
        return 0;
    }
    const char *path = fuzz_write(bytes[0] & 8 ? "data" : names[bytes[0] % 4], bytes + 1, size - 1);
    fuzz_trajectory(path, &(phl_trajectory_hints){.radius_column = bytes[0] & 4});
    return 0;
}
