/* The passes of a signed distance transform, each along one axis and in place. */
#pragma once

#include "cubical/values.h"
#include "phlin/cubical.h"

typedef struct phl_distance_map {
    phl_grid grid;
    phl_simd simd;
    int threads;
} phl_distance_map;

/* Which phase each voxel is measured with. */
typedef struct phl_sides {
    const uint8_t *foreground, *mask;
    bool masked_is_inside;
} phl_sides;

/* Writes 1 for the foreground's side, and 0 for the other. */
PHL_INLINE void phl_read_sides(phl_sides sides, int64_t first, int64_t count,
                               uint8_t *restrict inside) {
    for (int64_t i = 0; i < count; i++) {
        inside[i] = sides.foreground[first + i] != 0;
    }
    for (int64_t i = 0; sides.mask != NULL && i < count; i++) {
        inside[i] = sides.mask[first + i] != 0 ? inside[i] : sides.masked_is_inside;
    }
}

/* A voxel that has not seen the other phase is "far": at infinity, INT32_MAX or PHL_FAR_16, with
 * the sign of its side. */
enum { PHL_FAR_16 = INT16_MAX / 2 };

/* Fills a PHL_INT16 map with whole steps, along all axes. */
bool phl_manhattan_distances(const phl_distance_map *map, phl_sides sides, const bool *periodic,
                             phl_error *error);

/* Its two kinds of step. The second carries any distances on along an axis. */
bool phl_manhattan_rows(const phl_distance_map *map, phl_sides sides, bool periodic,
                        phl_error *error);
void phl_manhattan_axis(const phl_distance_map *map, int axis, bool periodic);

typedef struct phl_axis_pass {
    phl_metric metric;
    int axis;
    double step;
    bool periodic;
    bool first; /* every voxel is still far */
    /* Of the whole grid, where the map holds only some of its lines; otherwise 0. */
    int64_t line_count;
} phl_axis_pass;

/* A pass takes this many neighbouring lines together, and how it rounds one may depend on the
 * others. So a part of a grid gets the bits of the whole if it starts at a multiple of them. */
enum { PHL_BUNDLED_LINES = 16 };

/* Any metric along one axis, in place, on a PHL_INT32 or PHL_FLOAT64 map. Euclidean values are
 * squares. */
bool phl_distance_pass(const phl_distance_map *map, const phl_axis_pass *pass, phl_error *error);
