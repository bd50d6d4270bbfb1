/* The Minkowski functionals of a foreground, in the unit of the spacing. */
#pragma once

#include "phlin/cubical.h"

/* Totals. The border of the grid and that of the mask are no surface, and have no curvature. */
typedef struct phl_minkowski {
    double surface[PHL_MAX_AXES]; /* the voxel faces between the phases that face each axis */
    double mean_breadth;          /* the integral of mean curvature over 2π; NaN unless in 3D */
    int64_t euler;                /* with voxels joined only through their faces */
} phl_minkowski;

/* They start zeroed, and add up over the parts of a grid. */
typedef struct phl_minkowski_counts {
    int64_t faces[PHL_MAX_AXES];
    int64_t edges[3]; /* along each axis: the convex ones less the concave */
    int64_t euler;
} phl_minkowski_counts;

void phl_add_counts(phl_minkowski_counts *total, int64_t sign, const phl_minkowski_counts *part);

/* Adds a whole grid. `foreground` holds zeros and ones as bytes, and zeros outside the mask. Uses
 * the options' periodic axes, mask and threads. */
bool phl_count_grid(const phl_grid *foreground, const phl_cubical_options *options,
                    phl_minkowski_counts *sums, phl_error *error);

/* Adds the first `count` slices of a part, which holds the next slice too if the whole has one. */
bool phl_count_slices(const phl_grid *foreground, const phl_cubical_options *options, int64_t count,
                      phl_minkowski_counts *sums, phl_error *error);

/* Uses the options' spacing. */
void phl_measure_counts(phl_minkowski_counts total, int dimension,
                        const phl_cubical_options *options, phl_minkowski *functionals);
