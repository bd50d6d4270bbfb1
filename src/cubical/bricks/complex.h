/* The Morse complex of a box: its critical cells, with the arcs of both merge trees and the
 * boundary matrix of degree 1. A remainder is a complex from which the final pairs have been taken.
 */
#pragma once

#include "base/sort.h"
#include "cubical/bricks/plan.h"
#include "cubical/gradient/lower_star.h"

#define PHL_ABSENT UINT32_MAX

/* The space around the lattice, which is the eldest maximum. */
#define PHL_OUTER_MAXIMUM ((phl_keyed){UINT64_MAX, INT64_MAX})

/* A critical edge or square. Its number is that of lower_star.h, but a square off the cuts, which
 * only one brick knows, goes by its place among its vertex's saddles. */
typedef struct phl_complex_saddle {
    phl_keyed cell;

    /* The extrema that its arc joins, or PHL_ABSENT twice. A square in a cut has half an arc, with
     * one end twice, until the other side arrives. */
    uint32_t ends[2];

    /* A square's column, among the entries. The length is PHL_ABSENT for a square that has no
     * column and for an edge that is no row. */
    uint32_t first, length;
} phl_complex_saddle;

/* A cell is its vertex's key and its number. All lists go by slope, and rise in the filtration. */
typedef struct phl_morse_complex {
    phl_brick_box box;
    int64_t extremum_counts[2], saddle_counts[2], entry_count;
    phl_keyed *extrema[2];
    phl_complex_saddle *saddles[2];
    uint32_t *entries; /* places in the list of edges */
} phl_morse_complex;

static inline bool phl_has_arc(const phl_complex_saddle *saddle) {
    return saddle->ends[0] != PHL_ABSENT;
}

static inline bool phl_in_matrix(const phl_complex_saddle *saddle) {
    return saddle->length != PHL_ABSENT;
}

/* Fails where the places in a list would not fit. */
bool phl_check_complex_count(int64_t count, phl_error *error);

/* Frees each list. Not for the view of a remainder. */
void phl_morse_complex_free(phl_morse_complex *complex);

/* Allocates a remainder for the box and the counts of `view`, whose lists then point into it. */
bool phl_remainder_create(const phl_brick_plan *plan, phl_morse_complex *view,
                          phl_remainder *remainder, phl_error *error);

phl_morse_complex phl_remainder_view(phl_remainder remainder);
