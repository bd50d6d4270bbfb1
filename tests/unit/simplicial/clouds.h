#pragma once

#include "testing.h"

#include "base/memory.h"
#include "base/random.h"
#include "phlin/simplicial.h"

typedef bool diagram_function(const phl_cloud *, const phl_simplicial_options *, phl_diagram *,
                              phl_error *);

/* Points in the unit cube, on multiples of 2^-bits. They last until the next call. */
static inline phl_cloud random_cloud(int count, int dimension, int bits) {
    static double coordinates[100000];
    assert_true(count * dimension <= PHL_LENGTH(coordinates));
    phl_random random = phl_random_stream(1, (uint64_t)count);
    for (int i = 0; i < count * dimension; i++) {
        coordinates[i] = ldexp((double)phl_random_below(&random, 1LL << bits), -bits);
    }
    return (phl_cloud){.dimension = dimension, .count = count, .coordinates = coordinates};
}

static inline phl_cloud in_unit_cell(phl_cloud cloud) {
    for (int axis = 0; axis < cloud.dimension; axis++) {
        cloud.periodic[axis] = true;
        cloud.cell[axis][axis] = 1;
    }
    return cloud;
}
