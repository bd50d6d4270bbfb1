/* Persistence images: from a diagram to a vector, and from weights back to the pairs. */
#pragma once

#include <stdint.h>

#include "phlin/error.h"

/* Cells of equal width between two outer edges. */
typedef struct phl_mesh_axis {
    double low, high;
    int64_t bins;
} phl_mesh_axis;

/* A pair (b, d) adds atan(C·|d−b|^p)·exp(−((b−x)² + (d−y)²)/(2σ²)) to the cell centred on (x, y).
 * Cells are stored [death][birth]. An essential pair adds nothing; an infinite birth is taken at
 * the nearer edge of the birth axis. A NaN is an error. */
typedef struct phl_image_options {
    double sigma, C, p;
    phl_mesh_axis birth, death;
} phl_image_options;

PHL_API double phl_mesh_centre(const phl_mesh_axis *axis, int64_t bin);
PHL_API int64_t phl_image_cell_count(const phl_image_options *options);

/* Refuses options that the two functions below would refuse. */
PHL_API bool phl_image_check(const phl_image_options *options, phl_error *error);

/* Overwrites `image`. Its bits depend neither on the order of the pairs nor on the SIMD path. */
PHL_API bool phl_persistence_image(const phl_image_options *options, int64_t count,
                                   const double *births, const double *deaths, double *image,
                                   phl_error *error);

/* The dot product of `weights`, one a cell, with each pair's own image. */
PHL_API bool phl_pair_contributions(const phl_image_options *options, const double *weights,
                                    int64_t count, const double *births, const double *deaths,
                                    double *contributions, phl_error *error);
