/* A diagram as the image takes it: distinct finite points, each with its number of copies. */
#pragma once

#include <math.h>

#include "base/error.h"
#include "phlin/image.h"

typedef struct phl_image_point {
    double birth, death;
    int64_t copies;
    int64_t death_rank; /* among the distinct deaths that were gathered with it, from 1 */
} phl_image_point;

/* An infinite birth is drawn on the mesh's edge. */
static inline double phl_placed_birth(const phl_mesh_axis *axis, double birth) {
    return isfinite(birth) ? birth : birth < 0 ? axis->low : axis->high;
}

static inline bool phl_fail_at_nan_pair(phl_error *error) {
    return PHL_FAIL(error, PHL_BAD_INPUT, "a pair's birth or death is NaN");
}

/* Leaves out the essential pairs, sorts the rest by birth and then death, and sets `count` to the
 * number of points. The caller frees them. */
bool phl_gather_points(const phl_mesh_axis *birth_axis, const double *births, const double *deaths,
                       int64_t *count, phl_image_point **points, phl_error *error);
