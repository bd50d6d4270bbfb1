/* Replaces heights by their places in the order: levels if they are few, and otherwise ranks. */
#pragma once

#include "cubical/filtration/padded_grid.h"

/* Writes each voxel's level, in the padded grid's order, into the states if any, and sets
 * level_heights and the count. The first and last levels are the infinities. The count is 0 if
 * there are too many. */
bool phl_find_levels(phl_padded_grid *padded, const phl_field *field, int *level_count,
                     phl_error *error);

/* The same level_heights and count, from the rising distinct `heights` of a whole field. The caller
 * frees the levels. */
bool phl_list_levels(const double *heights, int64_t count, bool dual, double **levels,
                     int *level_count, phl_error *error);

/* The most distinct heights that become levels. The infinity outside a mask is one of them, unless
 * the values have at most 16 bits. */
int phl_most_heights(phl_type type);

/* Writes each voxel's rank into the keys, with PHL_LOWEST_RANK and PHL_HIGHEST_RANK for the
 * infinities. Uses the states as scratch. */
enum { PHL_LOWEST_RANK = INT32_MIN, PHL_HIGHEST_RANK = INT32_MAX - 1 };
bool phl_find_ranks(phl_padded_grid *padded, const phl_field *field, phl_error *error);

/* Heights of a run in the padded grid's order, which is reversed for the dual; never -0. */
static inline void phl_read_ordered(const phl_padded_grid *padded, const phl_field *field,
                                    phl_run run, double *heights) {
    phl_field_read(field, run.voxel, run.count, heights);
    double direction = padded->dual ? -1 : 1;
    for (int64_t i = 0; i < run.count; i++) {
        heights[i] = direction * heights[i] + 0.0;
    }
}
