/* The path from plate to plate whose highest voxel is as low as can be. */
#pragma once

#include "cubical/shapes/search.h"

/* `throat` is the voxel at which the plates meet. The path runs through it, from the low face to
 * the high one. It gets no voxels if the plates do not meet there. */
bool phl_widest_path(const phl_padded_grid *padded, const phl_field *field, int64_t throat,
                     phl_voxel_shape *path, phl_error *error);

/* For a window in which no such path reaches both plates: two ways out of the throat, which only it
 * joins. Each ends at a plate, or else at the nearest vertex that is an exit. */
bool phl_path_near_throat(const phl_padded_grid *padded, const phl_field *field, int64_t throat,
                          phl_vertex_test *is_exit, const void *context, phl_voxel_shape *path,
                          phl_error *error);
