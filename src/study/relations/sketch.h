/* A small extract of a sample's input, by which equal inputs and near copies are told. */
#pragma once

#include "study/relations/row_samples.h"
#include "study/relations/sketch_type.h"

/* Collective. Loads the samples of the listed rows. The caller frees the new array. */
bool phl_sketch_rows(const phl_row_samples *rows, const int64_t *listed, int64_t count,
                     phl_sketch **sketches, phl_error *error);

/* Whether they could show the same specimen or atoms. A large system may gain or lose a few. */
bool phl_same_form(const phl_sketch *a, const phl_sketch *b);

/* The mean squared difference of the voxels. Of points with the same index, the upper quartile of
 * the squared distances, which the few that wrap around a cell leave alone. Infinite for different
 * forms. */
double phl_sketch_distance(const phl_sketch *a, const phl_sketch *b);

/* What that distance would be if the points were not the same ones. */
double phl_unrelated_distance(const phl_sketch *points);
