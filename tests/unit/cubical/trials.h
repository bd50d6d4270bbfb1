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

/* By birth, and then by death. */
void sort_pairs(const phl_pairs *pairs);

/* Sorts both lists, and ignores their cells. */
void assert_same_intervals(const phl_pairs *found, const phl_pairs *expected);
void assert_same_bits(const phl_pairs *found, const phl_pairs *expected);
