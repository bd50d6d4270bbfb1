/* Persistence of a padded grid, as pairs of cells with different heights. */
#pragma once

#include "base/diagram.h"
#include "cubical/gradient/gradient.h"

/* Both are numbered as saddles are, though only those of degree 1 in a volume are sure to carry
 * their place. */
typedef struct phl_cell_pair {
    int64_t birth, death; /* PHL_NO_CELL for an essential class */
} phl_cell_pair;

typedef struct phl_cell_pairs {
    int64_t count, capacity;
    phl_cell_pair *items;
} phl_cell_pairs;

typedef struct phl_cell_diagram {
    phl_degrees wanted; /* other degrees may or may not be filled */
    bool zero_loops;    /* degree 1 of a volume also lists the pairs of one height */
    phl_cell_pairs degree[PHL_MAX_AXES + 1];
} phl_cell_diagram;

static inline bool phl_cell_pairs_add(phl_cell_pairs *pairs, int64_t birth, int64_t death,
                                      phl_error *error) {
    if (!PHL_RESERVE(pairs->items, pairs->capacity, pairs->count + 1, error)) {
        return false;
    }
    pairs->items[pairs->count++] = (phl_cell_pair){birth, death};
    return true;
}

/* In the dual, a pair of degree k stands for one of degree n - 1 - k with birth and death swapped,
 * and an essential class for one of degree n - k. */
static inline int phl_grid_degree(const phl_padded_grid *padded, int degree, bool essential) {
    return padded->dual ? padded->grid_dimension - !essential - degree : degree;
}

static inline bool phl_is_wanted(phl_degrees degrees, int degree) {
    return degree >= 0 && (degrees == PHL_ALL_DEGREES || phl_has_degree(degrees, degree));
}

/* The padded grid's degrees that give these of the grid. */
static inline phl_degrees phl_padded_degrees(const phl_padded_grid *padded, phl_degrees degrees) {
    phl_degrees wanted = 0;
    for (int degree = 0; degree <= padded->grid_dimension; degree++) {
        bool pairs = degree < padded->grid_dimension &&
                     phl_is_wanted(degrees, phl_grid_degree(padded, degree, false));
        bool essential =
            padded->any_periodic && phl_is_wanted(degrees, phl_grid_degree(padded, degree, true));
        wanted |= (phl_degrees)(pairs || essential) << degree;
    }
    return wanted;
}

typedef struct phl_pairing_needs {
    bool loops;    /* the reduction of degree 1 */
    bool slope[2]; /* the merge trees */
} phl_pairing_needs;

/* The reduction takes the saddles that both merge trees leave. It alone shows the essential classes
 * of degree 2. */
static inline phl_pairing_needs phl_volume_needs(const phl_padded_grid *padded,
                                                 phl_degrees wanted) {
    bool loops = phl_has_degree(wanted, 1) || (phl_has_degree(wanted, 2) && padded->any_periodic);
    return (phl_pairing_needs){loops,
                               {loops || phl_has_degree(wanted, 0), loops || wanted >> 2 != 0}};
}

static inline phl_cell_pair phl_undo_dual(const phl_padded_grid *padded, phl_cell_pair pair) {
    return padded->dual && pair.death != PHL_NO_CELL ? (phl_cell_pair){pair.death, pair.birth}
                                                     : pair;
}

/* Two and three dimensions, through the discrete gradient. */
bool phl_morse_persistence(const phl_padded_grid *padded, phl_cell_diagram *diagram,
                           phl_error *error);

/* Degree 1 of a volume, from the saddles that degrees 0 and 2 have left. Also finds the essential
 * classes of degree 2. Frees `facets`. */
bool phl_pair_loops(const phl_gradient *gradient, const phl_saddles *edges, phl_saddles *facets,
                    phl_cell_diagram *diagram, phl_error *error);

/* Any dimension, by reducing the whole boundary matrix. */
bool phl_all_cells_persistence(const phl_padded_grid *padded, phl_cell_diagram *diagram,
                               phl_error *error);
