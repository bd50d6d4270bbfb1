/* Integer keys that put the sites in the order of the filtration.
 *
 * - A volume with few distinct heights numbers them as levels. The low half of a key then breaks
 *   ties by the sum of the levels in the 3 x 3 x 3 box around the site, which lets the gradient run
 *   downhill across plateaus and leaves far fewer critical cells.
 * - Otherwise the key is the height's own bits, as a float where that is exact.
 * - Failing that, an image takes the 64 bits of the double, and a volume the height's rank. */
#pragma once

#include "cubical/lattice.h"

enum { PHL_TIE_BITS = 16, PHL_MOST_LEVELS = UINT16_MAX };

/* Also allocates the states. Releases the field's values if the keys can stand in for them. */
bool phl_keys_create(phl_lattice *lattice, phl_field *field, phl_error *error);

/* Whether a grid of this type gets ranks when its heights are many. */
static inline bool phl_type_exceeds_float(phl_type type) {
    return type != PHL_FLOAT32 && phl_type_size(type) > sizeof(int16_t);
}

/* Writes each voxel's level, in the lattice's order, into the states, and sets level_heights and
 * the count. The first and last levels are the infinities. The count is 0 if there are too many. */
bool phl_find_levels(phl_lattice *lattice, const phl_field *field, int *level_count,
                     phl_error *error);

/* Writes each voxel's rank into the keys, with PHL_LOWEST_RANK and PHL_HIGHEST_RANK for the
 * infinities. Uses the states as scratch. */
enum { PHL_LOWEST_RANK = INT32_MIN, PHL_HIGHEST_RANK = INT32_MAX - 1 };
bool phl_find_ranks(phl_lattice *lattice, const phl_field *field, phl_error *error);

/* Heights of a run in the lattice's order, which is reversed for the dual; never -0. */
static inline void phl_read_ordered(const phl_lattice *lattice, const phl_field *field, phl_run run,
                                    double *heights) {
    phl_field_read(field, run.voxel, run.count, heights);
    double direction = lattice->dual ? -1 : 1;
    for (int64_t i = 0; i < run.count; i++) {
        heights[i] = direction * heights[i] + 0.0;
    }
}

/* The field's height at a site; infinite on plates and shells. */
double phl_site_height(const phl_lattice *lattice, const phl_field *field, int64_t site);

static inline bool phl_is_open_border(const phl_lattice *lattice, int64_t site) {
    return phl_lattice_key(lattice, site) == (lattice->keys != NULL ? UINT32_MAX : UINT64_MAX);
}

/* For keys from phl_lattice_key, or their complements. */
static inline bool phl_same_height(const phl_lattice *lattice, uint64_t key, uint64_t other) {
    return (key ^ other) >> (lattice->level_heights != NULL ? PHL_TIE_BITS : 0) == 0;
}
