/* Seeded random grids full of ties, with random options. */
#pragma once

#include "phlin/cubical.h"

typedef struct trial {
    phl_grid grid;
    phl_cubical_options options;
    uint8_t *mask;
} trial;

/* Each axis is from `shortest` to `longest` voxels long. */
trial trial_create(uint64_t seed, int dimension, int shortest, int longest);
void trial_free(trial *test);

phl_diagram diagram_of(const phl_grid *grid, const phl_cubical_options *options);
