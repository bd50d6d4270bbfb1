#include "cubical/filtration/field.h"

#include "base/memory.h"
#include "cubical/distance/signed_distance.h"
#include "cubical/values.h"

/* A thread with less to do than this costs more than it saves. */
enum { VOXELS_PER_THREAD = 4096 };

static bool check_axes(const phl_grid *grid, const phl_cubical_options *options, phl_error *error) {
    if (grid->dimension < 1 || grid->dimension > PHL_MAX_AXES) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "a grid has 1 to %d axes, not %d", PHL_MAX_AXES,
                        grid->dimension);
    }
    for (int axis = 0; axis < grid->dimension; axis++) {
        if (grid->size[axis] < 1) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "the grid is empty along %c", "xyzw"[axis]);
        }
        double spacing = options->spacing[axis];
        if (spacing != 0 && !(spacing >= 1e-100 && spacing <= 1e100)) {
            return PHL_FAIL(error, PHL_BAD_SETTINGS,
                            "the spacing along %c must be positive, from 1e-100 to 1e100, not %g",
                            "xyzw"[axis], spacing);
        }
    }
    int through = options->through_axis;
    if (options->through && (through < 0 || through >= grid->dimension)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "'through' names an axis that a %dD grid lacks",
                        grid->dimension);
    }
    if (options->through && options->periodic[through]) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "%c is periodic, so it has no ends for 'through' to join", "xyzw"[through]);
    }
    return true;
}

int phl_useful_threads(const phl_grid *grid, int threads) {
    int64_t useful = phl_grid_voxel_count(grid) / VOXELS_PER_THREAD;
    return (int)PHL_MAX(PHL_MIN(threads, useful), 1);
}

bool phl_field_describe(phl_field *field, const phl_grid *grid, const phl_cubical_options *options,
                        phl_error *error) {
    *field = (phl_field){.grid = *grid,
                         .mask = options->mask,
                         .sign = options->filtration == PHL_SUPERLEVEL ? -1 : 1,
                         .unit = 1,
                         .simd = phl_cpu_simd()};
    if (!check_axes(grid, options, error)) {
        return false;
    }
    field->threads = phl_useful_threads(grid, options->threads);
    if (options->filtration != PHL_SIGNED_DISTANCE) {
        return true;
    }
    if (grid->type != PHL_UINT8) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "distances need a segmented grid of bytes");
    }
    field->grid.type = phl_distance_type(grid, options);
    field->grid.values = NULL;
    field->unit = phl_distance_unit(grid, options);
    field->squared = options->metric == PHL_EUCLIDEAN;
    return true;
}

bool phl_field_create(phl_field *field, const phl_grid *grid, const phl_cubical_options *options,
                      phl_error *error) {
    if (!phl_field_describe(field, grid, options, error)) {
        return false;
    }
    field->owns_values = options->filtration == PHL_SIGNED_DISTANCE;
    return !field->owns_values ||
           phl_signed_distance(grid, options, field->threads, &field->grid, error);
}

void phl_field_release(phl_field *field) {
    if (field->owns_values) {
        phl_grid_free(&field->grid);
    }
}

void phl_field_read(const phl_field *field, int64_t first, int64_t count, double *heights) {
    phl_values_read(&field->grid, field->simd, first, count, heights);
    if (field->sign < 0) {
        for (int64_t i = 0; i < count; i++) {
            heights[i] = -heights[i];
        }
    }
    if (field->mask != NULL) {
        for (int64_t i = 0; i < count; i++) {
            heights[i] = field->mask[first + i] != 0 ? heights[i] : INFINITY;
        }
    }
}
