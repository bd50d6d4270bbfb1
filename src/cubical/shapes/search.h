/* Breadth-first search over the vertices of a padded grid. */
#pragma once

#include "cubical/filtration/padded_grid.h"

enum { PHL_MOST_NEIGHBOURS = 80, PHL_NO_VISIT = -1 };

typedef struct phl_grid_step {
    int64_t offset;
    int axes;       /* how many coordinates change */
    bool thin_axis; /* one of them is that of an axis with a single layer of voxels */
} phl_grid_step;

typedef struct phl_grid_steps {
    int count;
    phl_grid_step items[PHL_MOST_NEIGHBOURS];
} phl_grid_steps;

/* The steps to a vertex's neighbours: through faces, or through edges and corners too. */
phl_grid_steps phl_list_steps(const phl_padded_grid *padded, bool diagonal);

typedef struct phl_visit {
    int64_t vertex;
    int64_t from; /* the visit that led here, or PHL_NO_VISIT */
} phl_visit;

/* Starts with its padded grid and a zeroed `seen`. The caller frees both arrays. */
typedef struct phl_vertex_search {
    const phl_padded_grid *padded;
    uint8_t *seen; /* by vertex */
    phl_grid_steps steps;
    int64_t most_visits; /* a flood stops once it has more, unless this is 0 */
    int64_t count, capacity;
    phl_visit *visits; /* by distance from the starts */
} phl_vertex_search;

typedef bool phl_vertex_test(const void *context, int64_t vertex);

/* Visits all that is connected to `start` through vertices that pass the test. */
bool phl_flood(phl_vertex_search *search, int64_t start, bool diagonal_steps,
               phl_vertex_test *passes, const void *context, phl_error *error);

/* The shortest loop whose latest cell is the given saddle of a volume: a critical edge or, in the
 * dual, a facet that the loop crosses. Such a loop is no boundary before that saddle's pair dies.
 * The padded grid needs its states. */
bool phl_shortest_loop(phl_vertex_search *search, int64_t saddle, phl_voxel_shape *loop,
                       phl_error *error);
