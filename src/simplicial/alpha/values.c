/* A simplex enters with its own sphere, unless a coface's corner lies inside that sphere: then it
 * is attached, and enters with its earliest coface. */
#include "simplicial/alpha/values.h"

#include <math.h>

#include "simplicial/geometry/spheres.h"

static void attach_facets(phl_complex *complex, const uint8_t *attached) {
    const double *top_values = complex->level[complex->sites.dimension].values;
    phl_level *facets = &complex->level[complex->sites.dimension - 1];
    for (int64_t facet = 0; facet < facets->count; facet++) {
        int32_t a = complex->sides[facet][0];
        int32_t b = complex->sides[facet][1];
        double choices[2] = {facets->values[facet],
                             PHL_MIN(top_values[a >> 2], top_values[b >> 2])};
        facets->values[facet] =
            choices[(attached[a >> 2] >> (a & 3) | attached[b >> 2] >> (b & 3)) & 1];
    }
}

/* `faces` holds, for each simplex one level up, its face opposite each corner, or PHL_NO_EDGE. */
static bool attach_faces(phl_complex *complex, int dimension, const int32_t *faces,
                         const uint8_t *attached, phl_error *error) {
    phl_level *level = &complex->level[dimension];
    const phl_level *cofaces = level + 1;
    double *earliest = NULL;
    uint8_t *is_attached = NULL;
    bool ok = PHL_NEW(earliest, level->count + 1, error) &&
              PHL_NEW_ZEROED(is_attached, level->count + 1, error);
    for (int64_t face = 0; ok && face <= level->count; face++) {
        earliest[face] = INFINITY;
    }
    for (int64_t coface = 0; ok && coface < cofaces->count; coface++) {
        for (int i = 0; i < dimension + 2; i++) {
            /* An edge's corners serve as its faces, each opposite the other. */
            int32_t slot = faces[coface * (dimension + 2) + (dimension == 0 ? 1 - i : i)] + 1;
            earliest[slot] = PHL_MIN(earliest[slot], cofaces->values[coface]);
            is_attached[slot] |= attached[coface] >> i & 1;
        }
    }
    for (int64_t face = 0; ok && face < level->count; face++) {
        double choices[2] = {level->values[face], earliest[face + 1]};
        level->values[face] = choices[is_attached[face + 1]];
    }
    free(earliest);
    free(is_attached);
    return ok;
}

static bool attach_vertices(phl_complex *complex, const uint8_t *attached, phl_error *error) {
    const phl_sites *sites = &complex->sites;
    for (int32_t site = 0; site < sites->count; site++) {
        complex->level[0].values[site] -= sites->items[site].weight;
    }
    bool ok = true;
    if (sites->heaviest > sites->lightest) {
        const phl_level *edges = &complex->level[1];
        int32_t *ends;
        ok = PHL_NEW(ends, 2 * edges->count, error);
        for (int64_t i = 0; ok && i < 2 * edges->count; i++) {
            ends[i] = phl_vertex_of(complex, edges->corners[i]);
        }
        ok = ok && attach_faces(complex, 0, ends, attached, error);
        free(ends);
    }
    for (int32_t site = 0; site < sites->count; site++) {
        if (!phl_is_home(sites, site)) {
            complex->level[0].values[site] = INFINITY;
        }
    }
    return ok;
}

bool phl_set_alpha_values(phl_complex *complex, int threads, phl_error *error) {
    const phl_sites *sites = &complex->sites;
    uint8_t *attached[4] = {NULL};
    bool ok = true;
    int top = sites->dimension == 2 ? 2 : 3;
    for (int dimension = top; ok && dimension > 0; dimension--) {
        phl_level *level = &complex->level[dimension];
        ok = PHL_NEW(level->values, level->count, error) &&
             PHL_NEW(attached[dimension], level->count, error);
        if (!ok) {
            break;
        }
        phl_find_spheres(sites, level->corners, dimension + 1, level->count,
                         (phl_spheres){level->values, attached[dimension], NULL}, threads);
        for (int64_t i = 0; i < level->count; i++) {
            level->values[i] = level->values[i] > sites->horizon ? INFINITY : level->values[i];
        }
        if (dimension == top) {
            attached[dimension][PHL_OUTSIDE] = 0;
        } else if (dimension == top - 1) {
            attach_facets(complex, attached[dimension + 1]);
        } else {
            ok = attach_faces(complex, 1, (const int32_t *)complex->edges, attached[2], error);
        }
    }
    ok = ok && attach_vertices(complex, attached[1], error);
    for (int dimension = 0; dimension < 4; dimension++) {
        free(attached[dimension]);
    }
    return ok;
}
