/* The lattice of a grid and its bricks. The lattice is the padded grid without its border, and
 * always has three axes, of which some may be one vertex long. */
#pragma once

#include "cubical/bricks/bricks.h"
#include "cubical/pairing/pairs.h"

typedef struct phl_lattice_axis {
    int64_t size;   /* in vertices */
    int64_t margin; /* the layers of shell and plate at each end */
    int64_t grid_size, grid_stride;
    int64_t bricks;
    bool periodic, has_shell;
    int shift; /* a vertex is the sum of its shifted coordinates, so it sorts as its index does */
    int64_t mask;
} phl_lattice_axis;

struct phl_brick_plan {
    phl_grid grid;
    phl_padded_grid whole; /* only its geometry */
    phl_field scale;       /* turns heights into values */
    phl_lattice_axis axes[PHL_BRICK_AXES];
    int edge;
    bool distances;
    double min_lifetime;
    phl_degrees degrees; /* of the grid */
    phl_pairing_needs needs;

    /* As in the padded grid. Without levels, a vertex's key is phl_double_key of its height. */
    int level_count;
    double *level_heights;

    uint64_t digest; /* of all that a remainder depends on, apart from the values */
};

/* A cell is a vertex shifted by so many bits, plus a number in its lower star. */
enum { PHL_CELL_BITS = 4 };

static inline int64_t phl_lattice_coordinate(const phl_lattice_axis *axis, int64_t vertex) {
    return vertex >> axis->shift & axis->mask;
}

/* The layer at which a brick starts and the one before it ends. The last along a periodic axis is
 * its size, which stands for layer 0. */
static inline int64_t phl_brick_start(const phl_lattice_axis *axis, int64_t brick) {
    int64_t cells = axis->size - !axis->periodic;
    return brick * (cells / axis->bricks) +
           (brick < cells % axis->bricks ? brick : cells % axis->bricks);
}

/* The faces of a box that are cuts, as a set of lower_star.h. */
unsigned phl_box_cuts(const phl_brick_plan *plan, phl_brick_box box);

bool phl_is_box(const phl_brick_plan *plan, phl_brick_box box);
phl_brick_box phl_whole_box(const phl_brick_plan *plan);

static inline int64_t phl_bricks_in(phl_brick_box box) {
    return (box.high[0] - box.low[0]) * (box.high[1] - box.low[1]) * (box.high[2] - box.low[2]);
}
