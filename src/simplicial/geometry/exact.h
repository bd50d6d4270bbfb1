/* The last resort for signs and spheres: arithmetic without rounding. */
#pragma once

#include "simplicial/geometry/sites.h"

/* Take rows (p_i − q, |p_i − q|² − w_i + w_q) for a cell's corners p_i and a site q. The signs are
 * scaled so that, for a positively oriented cell, `conflict` is positive when q lies inside the
 * cell's sphere, and share[i] is the sign of q's barycentric coordinate for corner i. */
typedef struct phl_signs {
    int conflict;
    int share[4];
} phl_signs;

phl_signs phl_exact_signs(const phl_sites *sites, const int32_t *corners, int32_t site);

/* One simplex of phl_spheres. `offset` may be NULL. */
void phl_exact_sphere(const phl_sites *sites, const int32_t *corners, int width, double *value,
                      uint8_t *attached, double *offset);
