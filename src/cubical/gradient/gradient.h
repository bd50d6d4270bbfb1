/* The discrete Morse gradient of an image or a volume, and its critical cells. Comparing a vertex
 * with its neighbours gives its state: the shape of its lower star, as a row of the star table. */
#pragma once

#include "cubical/filtration/padded_grid.h"
#include "cubical/gradient/bit_set.h"
#include "cubical/gradient/lower_star.h"

static inline int64_t phl_move_offset(const phl_padded_grid *padded, int move) {
    return (move % 3 - 1) + (move / 3 % 3 - 1) * padded->stride[1] +
           (move / 9 - 1) * padded->stride[2];
}

typedef struct phl_gradient {
    const phl_padded_grid *padded;
    const phl_star_table *stars;
    int64_t offsets[PHL_MOVES];         /* from vertex to vertex, for each move */
    phl_bit_set extrema[2], saddles[2]; /* the vertices that have them, by slope */
    int64_t *saddles_before[2];         /* in the earlier blocks of those sets */
} phl_gradient;

/* Fills the padded grid's states. `cuts` is the set of a brick's faces that are cuts (see
 * lower_star.h), and 0 for a whole grid. The caller frees the gradient, after a failure too. */
bool phl_gradient_create(phl_gradient *gradient, const phl_padded_grid *padded, unsigned cuts,
                         phl_error *error);
void phl_gradient_free(phl_gradient *gradient);

/* Each item is a vertex shifted by PHL_PLACE_BITS, plus the saddle's place in that vertex's
 * phl_star_saddles. Items rise. */
typedef struct phl_saddles {
    int64_t count;
    int64_t *items;
} phl_saddles;

enum { PHL_PLACE_BITS = 3 };

static inline int64_t phl_saddle_vertex(int64_t saddle) {
    return saddle >> PHL_PLACE_BITS;
}

static inline int phl_saddle_place(int64_t saddle) {
    return (int)(saddle & ((1 << PHL_PLACE_BITS) - 1));
}

static inline const phl_star_saddles *phl_saddles_at(const phl_gradient *gradient, phl_slope slope,
                                                     int64_t vertex) {
    return &gradient->stars->saddles[slope][gradient->padded->states[vertex]];
}

bool phl_list_saddles(const phl_gradient *gradient, phl_slope slope, phl_saddles *saddles,
                      phl_error *error);
