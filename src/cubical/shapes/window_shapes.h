/* The shapes of a field that is too large to hold. Each pair is traced in a window around it, which
 * grows until the shape is certain or memory runs out. */
#pragma once

#include "cubical/shapes/window_trace.h"

/* As phl_cubical_stable_shapes, within about `memory` bytes besides those of the reader. A whole
 * component or cavity is the same as there. A whole loop or path has all that is promised of it,
 * but may take another way. The caller frees each shape, even after a failure. */
bool phl_window_shapes(const phl_slab_field *whole, int64_t memory, double noise, int64_t count,
                       const int *degrees, const phl_pair *pairs, phl_voxel_shape *shapes,
                       phl_shape_extent *extents, phl_error *error);
