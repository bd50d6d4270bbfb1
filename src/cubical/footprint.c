/* How much memory a diagram takes. The lattice's share is exact. That of the critical cells and the
 * pairs depends on the values: for distances it is that of a fine porous material, and for grey
 * values that of pure noise. */
#include "base/memory.h"
#include "cubical/distance.h"
#include "cubical/lattice.h"

enum { TABLES_AND_BUFFERS = 1 << 20 };

/* Bytes a site, by the lattice's dimension. */
static const double distance_cells[] = {[2] = 5, [3] = 3.5, [4] = 90};
static const double noise_cells[] = {[2] = 18, [3] = 17, [4] = 130};

int64_t phl_cubical_memory(const phl_grid *grid, const phl_cubical_options *options) {
    phl_lattice lattice = phl_lattice_plan(grid, options);
    bool distances = options->filtration == PHL_SIGNED_DISTANCE;
    double width = (double)phl_type_size(distances ? phl_distance_type(grid, options) : grid->type);
    double states = sizeof(uint16_t);
    double keys = lattice.dimension == 2 && width > 2 ? sizeof(int64_t) : sizeof(int32_t);
    double peak = states + keys + (distances ? distance_cells : noise_cells)[lattice.dimension];
    if (distances) {
        double transform = options->mask != NULL ? 2 * width : width;
        /* Uneven spacing may give too many values for levels, and ranks need a list of sites. */
        double ranking = width > 4 && lattice.dimension > 2 ? sizeof(int64_t) : 0;
        peak = PHL_MAX(peak, PHL_MAX(transform, width + states + keys + ranking));
    }
    return (int64_t)(peak * (double)lattice.count) + TABLES_AND_BUFFERS;
}
