#include "cubical/keys.h"

int64_t phl_cubical_memory(const phl_grid *grid, const phl_cubical_options *options) {
    phl_lattice lattice = phl_lattice_plan(grid, options);
    return lattice.count * (options->filtration == PHL_SIGNED_DISTANCE ? 10 : 24);
}
