/* The regular (weighted Delaunay) triangulation of sites, built one site at a time. A site whose
 * power cell is empty, as that of a repeated point is, appears in no cell. */
#pragma once

#include "simplicial/geometry/sites.h"

/* A triangle uses three entries of each. */
typedef struct phl_cell {
    int32_t corners[4];    /* positively oriented; the first is negative in an unused cell */
    int32_t neighbours[4]; /* opposite each corner: 4 × the cell + its corner opposite this one */
} phl_cell;

/* Starts zeroed. Cell 0 is all that lies beyond the far simplex. */
typedef struct phl_triangulation {
    phl_cell *cells;
    int64_t count, capacity;
    int64_t inserted; /* sites so far */
    int32_t recent;   /* a cell in use, where the next search starts */
    int32_t unused;   /* the head of a list through neighbours[0], or 0 */
} phl_triangulation;

/* Inserts the sites added since the last call, which should be sorted. Fails once the diagram would
 * need more than `memory_limit` bytes, unless that is 0. */
bool phl_triangulate(phl_triangulation *mesh, const phl_sites *sites, int64_t memory_limit,
                     phl_error *error);

/* The typical number of cells, and the peak bytes of a whole diagram for each. */
static inline int64_t phl_expected_cells(int64_t sites, int dimension) {
    return sites * (dimension == 3 ? 7 : 2) + 16;
}

static inline int64_t phl_bytes_per_cell(int dimension) {
    return dimension == 3 ? 220 : 210;
}

static inline bool phl_cell_in_use(const phl_cell *cell) {
    return cell->corners[0] >= 0;
}
