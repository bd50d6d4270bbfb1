/* The smallest sphere through a simplex's corners; with weights, orthogonal to their balls. */
#pragma once

#include "simplicial/geometry/sites.h"

/* Each array has an entry a simplex, or is NULL if not wanted. */
typedef struct phl_spheres {
    double *values;    /* the squared radius, correctly rounded: exact ties stay ties */
    uint8_t *attached; /* bit i: corner i lies inside the sphere of the opposite face */
    double *offsets;   /* × 3: from the first corner to the centre */
} phl_spheres;

/* `corners` holds `width` (2 to 4) sites a simplex. */
void phl_find_spheres(const phl_sites *sites, const int32_t *corners, int width, int64_t count,
                      phl_spheres spheres, int threads);
