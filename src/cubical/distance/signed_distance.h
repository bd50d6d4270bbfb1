/* The exact distance from each voxel to the other phase, negative in the foreground. It is found
 * one axis at a time, as in Meijster, Roerdink and Hesselink (2000), but for both phases at once in
 * one signed array, and with spacings, periodic axes and a mask. */
#pragma once

#include "cubical/distance/passes.h"

/* The distances count steps of phl_distance_unit, and Euclidean ones are signed squares. A grid of
 * one phase leaves them without values. The caller frees them, after a failure too. */
bool phl_signed_distance(const phl_grid *foreground, const phl_cubical_options *options,
                         int threads, phl_grid *distances, phl_error *error);

/* The narrowest type that holds the distances exactly. */
phl_type phl_distance_type(const phl_grid *foreground, const phl_cubical_options *options);
double phl_distance_unit(const phl_grid *grid, const phl_cubical_options *options);

/* The steps of the transform, for a map of PHL_INT32 or PHL_FLOAT64 that may hold only some slices
 * of the `whole` grid. phl_start_distances makes every voxel far, and phl_measure_axes goes on with
 * the passes along the first `axes`. */
phl_axis_pass phl_pass_along(const phl_grid *whole, const phl_cubical_options *options, int axis);
void phl_start_distances(const phl_distance_map *map, phl_sides sides);
bool phl_measure_axes(const phl_grid *whole, const phl_cubical_options *options, int axes,
                      phl_sides sides, const phl_distance_map *map, phl_error *error);

/* `map` was measured with the masked voxels in the background, and `depths` with them in the
 * foreground. Gives the map's foreground its depths. */
void phl_take_depths(const phl_distance_map *map, const void *depths);
