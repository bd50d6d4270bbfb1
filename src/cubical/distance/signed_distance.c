#include "cubical/distance/signed_distance.h"

#include <math.h>

#include "base/memory.h"

static double spacing_of(const phl_cubical_options *options, int axis) {
    return options->spacing[axis] == 0 ? 1 : options->spacing[axis];
}

/* The spacing that all axes longer than one voxel share, or 0. */
static double common_spacing(const phl_grid *grid, const phl_cubical_options *options) {
    double common = 0;
    for (int axis = 0; axis < grid->dimension; axis++) {
        if (grid->size[axis] > 1) {
            if (common != 0 && common != spacing_of(options, axis)) {
                return 0;
            }
            common = spacing_of(options, axis);
        }
    }
    return common;
}

double phl_distance_unit(const phl_grid *grid, const phl_cubical_options *options) {
    double common = common_spacing(grid, options);
    return common == 0 ? 1 : common;
}

phl_axis_pass phl_pass_along(const phl_grid *whole, const phl_cubical_options *options, int axis) {
    phl_axis_pass pass = {.metric = options->metric,
                          .axis = axis,
                          .step = spacing_of(options, axis) / phl_distance_unit(whole, options),
                          .periodic = options->periodic[axis],
                          .first = true,
                          .line_count = phl_grid_voxel_count(whole) / whole->size[axis]};
    for (int earlier = 0; earlier < axis; earlier++) {
        pass.first &= whole->size[earlier] == 1;
    }
    return pass;
}

phl_type phl_distance_type(const phl_grid *foreground, const phl_cubical_options *options) {
    double farthest = 0;
    for (int axis = 0; axis < foreground->dimension; axis++) {
        double size = (double)foreground->size[axis];
        farthest += options->metric == PHL_EUCLIDEAN ? size * size : size;
    }
    if (common_spacing(foreground, options) == 0 || farthest >= INT32_MAX) {
        return PHL_FLOAT64;
    }
    return options->metric == PHL_MANHATTAN && farthest < PHL_FAR_16 ? PHL_INT16 : PHL_INT32;
}

static bool has_both_phases(const phl_grid *foreground, const uint8_t *mask) {
    const uint8_t *inside = foreground->values;
    bool seen[2] = {false, false};
    int64_t count = phl_grid_voxel_count(foreground);
    for (int64_t voxel = 0; voxel < count && !(seen[0] && seen[1]); voxel++) {
        seen[inside[voxel] != 0] |= mask == NULL || mask[voxel] != 0;
    }
    return seen[0] && seen[1];
}

PHL_INLINE void start_run(const phl_grid *distances, phl_sides sides, int64_t first) {
    int64_t count = PHL_MIN(PHL_RUN, phl_grid_voxel_count(distances) - first);
    uint8_t inside[PHL_RUN];
    phl_read_sides(sides, first, count, inside);
    if (distances->type == PHL_INT32) {
        int32_t *values = (int32_t *)distances->values + first;
        for (int64_t i = 0; i < count; i++) {
            values[i] = inside[i] ? -INT32_MAX : INT32_MAX;
        }
    } else {
        double *values = (double *)distances->values + first;
        for (int64_t i = 0; i < count; i++) {
            values[i] = inside[i] ? -INFINITY : INFINITY;
        }
    }
}

PHL_SIMD_VERSIONS(start_run, (const phl_grid *distances, phl_sides sides, int64_t first),
                  (distances, sides, first));

void phl_start_distances(const phl_distance_map *map, phl_sides sides) {
    int64_t voxels = phl_grid_voxel_count(&map->grid);
#pragma omp parallel for num_threads(map->threads)
    for (int64_t first = 0; first < voxels; first += PHL_RUN) {
        start_run_versions[map->simd](&map->grid, sides, first);
    }
}

bool phl_measure_axes(const phl_grid *whole, const phl_cubical_options *options, int axes,
                      phl_sides sides, const phl_distance_map *map, phl_error *error) {
    phl_start_distances(map, sides);
    bool ok = true;
    for (int axis = 0; ok && axis < axes; axis++) {
        phl_axis_pass pass = phl_pass_along(whole, options, axis);
        ok = whole->size[axis] == 1 || phl_distance_pass(map, &pass, error);
    }
    return ok;
}

static bool transform(const phl_grid *foreground, const phl_cubical_options *options,
                      bool masked_is_inside, phl_distance_map *map, phl_error *error) {
    phl_type type = phl_distance_type(foreground, options);
    phl_sides sides = {foreground->values, options->mask, masked_is_inside};
    return phl_grid_create(&map->grid, foreground->dimension, foreground->size, type, error) &&
           (type == PHL_INT16
                ? phl_manhattan_distances(map, sides, options->periodic, error)
                : phl_measure_axes(foreground, options, foreground->dimension, sides, map, error));
}

#define TAKE_DEPTHS(type)                                                                          \
    for (int64_t i = first; i < end; i++) {                                                        \
        type own = ((type *)distances.values)[i], depth = ((const type *)depths)[i];               \
        ((type *)distances.values)[i] = own < 0 ? depth : own;                                     \
    }

static void take_run(phl_grid distances, const void *depths, int64_t first, int64_t end) {
    if (distances.type == PHL_INT16) {
        TAKE_DEPTHS(int16_t)
    } else if (distances.type == PHL_INT32) {
        TAKE_DEPTHS(int32_t)
    } else {
        TAKE_DEPTHS(double)
    }
}

void phl_take_depths(const phl_distance_map *map, const void *depths) {
    int64_t voxels = phl_grid_voxel_count(&map->grid);
#pragma omp parallel for num_threads(map->threads)
    for (int64_t first = 0; first < voxels; first += PHL_RUN) {
        take_run(map->grid, depths, first, PHL_MIN(first + PHL_RUN, voxels));
    }
}

bool phl_signed_distance(const phl_grid *foreground, const phl_cubical_options *options,
                         int threads, phl_grid *distances, phl_error *error) {
    distances->values = NULL;
    if (!has_both_phases(foreground, options->mask)) {
        return true;
    }
    /* A masked voxel is nobody's nearest: each phase is measured with those voxels on its side. */
    phl_distance_map map = {.simd = phl_cpu_simd(), .threads = threads}, depths = map;
    bool ok = transform(foreground, options, false, &map, error);
    if (ok && options->mask != NULL &&
        (ok = transform(foreground, options, true, &depths, error))) {
        phl_take_depths(&map, depths.grid.values);
    }
    phl_grid_free(&depths.grid);
    *distances = map.grid;
    return ok;
}
