#pragma once

#include "base/memory.h"
#include "phlin/diagram.h"

static inline bool phl_pairs_append(phl_pairs *pairs, phl_pair pair, phl_error *error) {
    if (!PHL_RESERVE(pairs->items, pairs->capacity, pairs->count + 1, error)) {
        return false;
    }
    pairs->items[pairs->count++] = pair;
    return true;
}

/* Keeps the pairs whose |death - birth| is at least `min_lifetime`, in their order. */
void phl_drop_short_pairs(phl_diagram *diagram, double min_lifetime);

static inline bool phl_has_degree(phl_degrees degrees, int degree) {
    return (degrees >> degree & 1) != 0;
}

/* Degrees 0 to `end` - 1, as far as a diagram holds them. */
static inline phl_degrees phl_degrees_below(int end) {
    return end > 0 ? (1U << PHL_MIN(end, PHL_MAX_DEGREES)) - 1 : 0;
}

/* The essential classes of a complete filtration with so many periodic axes: C(axes, degree). */
static inline int phl_torus_betti_number(int axes, int degree) {
    return degree == 0 ? 1 : phl_torus_betti_number(axes - 1, degree - 1) * axes / degree;
}
