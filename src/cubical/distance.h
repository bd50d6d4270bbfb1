/* Signed distance transforms: negative in the foreground, positive in the background. */
#pragma once

#include "cubical/field.h"

/* Sets the field's values, unit and `squared`. A grid of one phase leaves it without values. */
bool phl_signed_distance(const phl_grid *foreground, const phl_cubical_options *options,
                         phl_field *field, phl_error *error);

/* The narrowest type that holds the distances exactly. */
phl_type phl_distance_type(const phl_grid *foreground, const phl_cubical_options *options);

/* The transforms below work in place, one axis after another. Each voxel starts at minus or plus
 * "far", which is infinity, INT32_MAX or PHL_FAR_16, and keeps its sign. */
enum { PHL_FAR_16 = INT16_MAX / 2 };

/* Manhattan distance in whole steps, on a PHL_INT16 field. */
bool phl_spread_manhattan(const phl_field *field, const bool *periodic, phl_error *error);

typedef struct phl_axis_pass {
    phl_metric metric;
    int axis;
    double step;
    bool periodic;
    bool first; /* every voxel is still far */
} phl_axis_pass;

/* Any metric along one axis, on a PHL_INT32 or PHL_FLOAT64 field. Euclidean values are squares. */
bool phl_spread_lines(const phl_field *field, const phl_axis_pass *pass, phl_error *error);
