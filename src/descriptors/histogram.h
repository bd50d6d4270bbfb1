/* The moments and quantiles of a grid's values. */
#pragma once

#include "descriptors/grey_statistics.h"
#include "phlin/grid.h"

/* Of the finite values inside `mask`, which is NULL or a byte of 0 or 1 a voxel. Without any, all
 * are NaN. */
bool phl_grey_statistics_of(const phl_grid *grid, const uint8_t *mask, int threads,
                            phl_grey_statistics *statistics, phl_error *error);
