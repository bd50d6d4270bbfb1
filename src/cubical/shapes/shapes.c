/* The voxels behind pairs. Components and cavities are floods to a height within the pair's
 * life. */
#include "cubical/filtration/keys.h"
#include "cubical/shapes/finder.h"
#include "cubical/shapes/tight_cycle.h"
#include "cubical/shapes/widest_path.h"

/* The share of a pair's lifetime that is its automatic noise. */
static const double automatic_noise = 0.2;

typedef struct flood {
    const phl_shape_finder *finder;
    double limit;
    bool below;
} flood;

static bool is_flooded(const void *context, int64_t vertex) {
    const flood *bound = context;
    double height = phl_vertex_height(&bound->finder->padded, &bound->finder->field, vertex);
    return bound->below ? height < bound->limit : height > bound->limit;
}

static double cell_height(const phl_shape_finder *finder, int64_t voxel, double otherwise) {
    const phl_padded_grid *padded = &finder->padded;
    return voxel == PHL_NO_CELL
               ? otherwise
               : phl_vertex_height(padded, &finder->field, phl_vertex_at(padded, voxel));
}

double phl_past_noise(const phl_shape_finder *finder, double from, double towards) {
    const phl_field *field = &finder->field;
    double start = phl_field_steps(field, from), end = phl_field_steps(field, towards);
    double lifetime = fabs(end - start), noise = finder->noise / field->unit;
    if (isnan(noise)) {
        noise = automatic_noise * lifetime;
        /* The shape of a distance stays in its phase. */
        noise = field->owns_values && start * end < 0 ? fmin(noise, fabs(start)) : noise;
    }
    /* A noise of whole steps must reach its level, however the unit was rounded. */
    const double slack = 1 + 1e-12;
    noise = slack * (slack * noise < lifetime ? noise : lifetime / 2);
    if (noise == 0 || !isfinite(noise) || isinf(start)) {
        return from;
    }
    double height = phl_steps_height(field, start + copysign(noise, end - start));
    return (from < towards ? from < height && height < towards : towards < height && height < from)
               ? height
               : from;
}

/* Top cells touch at their corners, and so does the space between vertices. */
bool phl_fill_shape(phl_shape_finder *finder, int64_t start, double limit, bool below,
                    phl_voxel_shape *shape, phl_error *error) {
    const phl_padded_grid *padded = &finder->padded;
    phl_vertex_search *search = &finder->search;
    flood bound = {finder, limit, below};
    bool ok = phl_flood(search, start, below == padded->dual, is_flooded, &bound, error) &&
              PHL_NEW(shape->voxels, search->count, error);
    for (int64_t visit = 0; ok && visit < search->count; visit++) {
        int64_t vertex = search->visits[visit].vertex, voxel = phl_voxel_at(padded, vertex);
        if (voxel != PHL_NO_CELL &&
            (!padded->any_periodic || phl_vertex_at(padded, voxel) == vertex)) {
            shape->voxels[shape->count++] = voxel;
        }
    }
    return ok;
}

/* The far plate is the one that dies. If neither does, their essential pairs are alike and take
 * turns. */
static bool fill_component(phl_shape_finder *finder, const phl_pair *pair, phl_voxel_shape *shape,
                           phl_error *error) {
    const phl_padded_grid *padded = &finder->padded;
    int64_t start = phl_vertex_at(padded, PHL_MAX(pair->birth_cell, 0));
    if (pair->birth_cell == PHL_NO_CELL) {
        int axis = padded->plate_axis;
        if (axis < 0) {
            return true;
        }
        bool far = pair->death_cell != PHL_NO_CELL || finder->essential_plates_taken++ % 2 == 1;
        start += (far ? padded->grid_size[axis] : -1) * padded->stride[axis];
    }
    double limit = phl_past_noise(finder, cell_height(finder, pair->death_cell, INFINITY),
                                  cell_height(finder, pair->birth_cell, -INFINITY));
    return phl_fill_shape(finder, start, limit, true, shape, error);
}

static bool fill_cavity(phl_shape_finder *finder, const phl_pair *pair, phl_voxel_shape *shape,
                        phl_error *error) {
    double limit = phl_past_noise(finder, cell_height(finder, pair->birth_cell, -INFINITY),
                                  cell_height(finder, pair->death_cell, INFINITY));
    return phl_fill_shape(finder, phl_vertex_at(&finder->padded, pair->death_cell), limit, false,
                          shape, error);
}

bool phl_prepare_loops(phl_shape_finder *finder, bool all, phl_error *error) {
    finder->annotator = (phl_annotator){
        .edges = phl_edges_of(&finder->padded), .field = &finder->field, .pairs = &finder->loops};
    phl_loop_pairs loops = {0};
    bool ok = phl_find_loop_pairs(&finder->padded, &finder->field, all, finder->count,
                                  finder->degrees, finder->pairs, &loops, error);
    finder->loops = loops;
    return ok;
}

/* A class that never dies has no stable volume, and keeps the loop at its birth. */
static bool trace_loop(phl_shape_finder *finder, int64_t request, phl_voxel_shape *shape,
                       phl_error *error) {
    bool stable = finder->noise != 0;
    if (finder->loops.requested == NULL && !phl_prepare_loops(finder, stable, error)) {
        return false;
    }
    const phl_pair *pair = &finder->pairs[request];
    phl_cell_pair cells = finder->loops.requested[request];
    if (cells.birth == PHL_NO_CELL) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "the grid has no loop from %g to %g at that voxel",
                        pair->birth, pair->death);
    }
    if (!stable || pair->death_cell == PHL_NO_CELL) {
        return phl_shortest_loop(&finder->search, cells.birth, shape, error);
    }
    double level = phl_past_noise(finder, cell_height(finder, pair->birth_cell, -INFINITY),
                                  cell_height(finder, pair->death_cell, INFINITY));
    return phl_tight_cycle(&finder->annotator, cells.death, level, shape, error);
}

bool phl_find_shape(phl_shape_finder *finder, int64_t request, phl_voxel_shape *shape,
                    phl_error *error) {
    const phl_pair *pair = &finder->pairs[request];
    int degree = finder->degrees[request];
    int dimension = finder->padded.grid_dimension;
    if (degree == 0) {
        bool across = finder->paths && finder->padded.plate_axis >= 0 &&
                      pair->birth_cell == PHL_NO_CELL && pair->death_cell != PHL_NO_CELL;
        if (across &&
            !phl_widest_path(&finder->padded, &finder->field, pair->death_cell, shape, error)) {
            return false;
        }
        shape->kind = shape->count > 0 ? PHL_PATH : PHL_COMPONENT;
        return shape->count > 0 || fill_component(finder, pair, shape, error);
    }
    if (degree == 1 && dimension > 2) {
        shape->kind = PHL_LOOP;
        return dimension > 3 || pair->birth_cell == PHL_NO_CELL ||
               trace_loop(finder, request, shape, error);
    }
    shape->kind = PHL_CAVITY;
    return degree != dimension - 1 || pair->death_cell == PHL_NO_CELL ||
           fill_cavity(finder, pair, shape, error);
}

bool phl_check_noise(double noise, phl_error *error) {
    return !(noise < 0) || PHL_FAIL(error, PHL_BAD_SETTINGS,
                                    "the noise of a stable shape must be 0 or more, not %g", noise);
}

void phl_shape_finder_free(phl_shape_finder *finder) {
    free(finder->loops.requested);
    free(finder->loops.deaths);
    phl_annotator_free(&finder->annotator);
    free(finder->search.seen);
    free(finder->search.visits);
    phl_padded_grid_free(&finder->padded);
}

static bool check_cells(const phl_grid *grid, const phl_pair *pair, phl_error *error) {
    return (PHL_MIN(pair->birth_cell, pair->death_cell) >= PHL_NO_CELL &&
            PHL_MAX(pair->birth_cell, pair->death_cell) < phl_grid_voxel_count(grid)) ||
           PHL_FAIL(error, PHL_BAD_INPUT, "a pair lies outside the grid");
}

static bool find_shapes(const phl_grid *grid, const phl_cubical_options *options, double noise,
                        bool paths, int64_t count, const int *degrees, const phl_pair *pairs,
                        phl_voxel_shape *shapes, phl_error *error) {
    if (count == 0) {
        return true;
    }
    memset(shapes, 0, (size_t)count * sizeof *shapes);
    phl_shape_finder finder = {.noise = noise,
                               .paths = paths,
                               .count = count,
                               .degrees = degrees,
                               .pairs = pairs,
                               .search.padded = &finder.padded};
    bool ok = phl_check_noise(noise, error) &&
              phl_field_create(&finder.field, grid, options, error) &&
              (finder.field.grid.values != NULL ||
               PHL_FAIL(error, PHL_BAD_INPUT, "a grid of one phase has no pairs"));
    if (ok) {
        finder.padded = phl_padded_grid_plan(grid, options);
        ok = phl_keys_create(&finder.padded, &finder.field, error) &&
             PHL_NEW_ZEROED(finder.search.seen, finder.padded.count, error);
    }
    for (int64_t i = 0; ok && i < count; i++) {
        ok = check_cells(grid, &pairs[i], error) && phl_find_shape(&finder, i, &shapes[i], error);
    }
    for (int64_t i = 0; !ok && i < count; i++) {
        phl_voxel_shape_free(&shapes[i]);
    }
    phl_shape_finder_free(&finder);
    phl_field_release(&finder.field);
    return ok;
}

bool phl_cubical_shapes(const phl_grid *grid, const phl_cubical_options *options, int64_t count,
                        const int *degrees, const phl_pair *pairs, phl_voxel_shape *shapes,
                        phl_error *error) {
    return find_shapes(grid, options, 0, false, count, degrees, pairs, shapes, error);
}

bool phl_cubical_stable_shapes(const phl_grid *grid, const phl_cubical_options *options,
                               double noise, int64_t count, const int *degrees,
                               const phl_pair *pairs, phl_voxel_shape *shapes, phl_error *error) {
    return find_shapes(grid, options, noise, true, count, degrees, pairs, shapes, error);
}

void phl_voxel_shape_free(phl_voxel_shape *shape) {
    free(shape->voxels);
    *shape = (phl_voxel_shape){0};
}
