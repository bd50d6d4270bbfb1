#include "explain/shapes.h"

#include <inttypes.h>

#include "base/first_failure.h"
#include "base/memory.h"

bool phl_can_trace(const phl_view_diagram *source) {
    if (source->grid != NULL) {
        return source->grid->dimension <= 3 && source->filtration->grid_shapes != NULL;
    }
    return source->cloud != NULL && source->cloud->dimension <= 3 &&
           source->filtration->points_shapes != NULL;
}

static bool trace_in_windows(const phl_view_diagram *source, double noise, const int *degrees,
                             const phl_pair *pairs, phl_shapes *shapes, phl_error *error) {
    phl_shape_extent *extents = NULL;
    bool ok = PHL_NEW(extents, shapes->count, error) &&
              phl_window_shapes(source->field, source->window_memory, noise, shapes->count, degrees,
                                pairs, shapes->voxels, extents, error);
    for (int64_t i = 0; ok && i < shapes->count; i++) {
        shapes->compositions[i].extent = extents[i];
    }
    free(extents);
    return ok;
}

static bool call_kernel(const phl_view_diagram *source, double noise, const int *degrees,
                        const phl_pair *pairs, phl_shapes *shapes, phl_error *error) {
    if (source->grid != NULL) {
        return PHL_NEW_ZEROED(shapes->voxels, shapes->count, error) &&
               (phl_has_windows(source)
                    ? trace_in_windows(source, noise, degrees, pairs, shapes, error)
                    : source->filtration->grid_shapes(source->grid, source->cubical, noise,
                                                      shapes->count, degrees, pairs, shapes->voxels,
                                                      error));
    }
    bool ok = PHL_NEW_ZEROED(shapes->simplices, shapes->count, error) &&
              source->filtration->points_shapes(source->cloud, source->simplicial, &source->diagram,
                                                noise, shapes->count, degrees, pairs,
                                                shapes->simplices, error);
    for (int64_t i = 0; ok && i < shapes->count; i++) {
        const phl_simplex_shape *shape = &shapes->simplices[i];
        for (int64_t corner = 0; corner < shape->count * shape->width; corner++) {
            shape->points[corner] = phl_atom_of(source, shape->points[corner]);
        }
    }
    return ok;
}

static bool compose_all(const phl_view_diagram *source, const int *degrees, phl_shapes *shapes,
                        phl_error *error) {
    phl_first_failure failure = {.error = error};
#pragma omp parallel for schedule(dynamic, 16) if (shapes->count > 256)
    for (int64_t i = 0; i < shapes->count; i++) {
        phl_error own;
        phl_composition *composition = &shapes->compositions[i];
        if (!(source->grid != NULL
                  ? phl_compose_voxels(source, &shapes->voxels[i], composition, &own)
                  : phl_compose_atoms(source, degrees[i], &shapes->simplices[i], composition,
                                      &own))) {
            phl_note_failure(&failure, &own);
        }
    }
    return !failure.happened;
}

bool phl_trace_pairs(const phl_view_diagram *source, double noise, int64_t count,
                     const phl_pair_index *pairs, phl_shapes *shapes, phl_error *error) {
    *shapes = (phl_shapes){.count = count};
    int *degrees = NULL;
    phl_pair *chosen = NULL;
    bool ok = PHL_NEW(degrees, count, error) && PHL_NEW(chosen, count, error) &&
              PHL_NEW_ZEROED(shapes->compositions, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        degrees[i] = pairs[i].degree;
        chosen[i] = source->diagram.degree[degrees[i]].items[pairs[i].index];
    }
    ok = ok && call_kernel(source, noise, degrees, chosen, shapes, error) &&
         compose_all(source, degrees, shapes, error);
    free(degrees);
    free(chosen);
    return ok;
}

phl_string phl_missing_shapes(const phl_composition *compositions, int64_t count) {
    int64_t counts[PHL_NOT_FOUND + 1] = {0};
    for (int64_t i = 0; compositions != NULL && i < count; i++) {
        counts[compositions[i].extent]++;
    }
    int64_t cut = counts[PHL_CUT_SHORT], lost = counts[PHL_NOT_FOUND];
    phl_string of_cut = phl_string_of("%" PRId64 " %s cut short", cut, cut == 1 ? "is" : "are");
    phl_string of_lost = phl_string_of("%" PRId64 " %s not found", lost, lost == 1 ? "is" : "are");
    return cut + lost == 0
               ? (phl_string){""}
               : phl_string_of("of %" PRId64 " %s, %s%s%s in the windows that fit in memory", count,
                               count == 1 ? "shape" : "shapes", cut > 0 ? of_cut.text : "",
                               cut > 0 && lost > 0 ? " and " : "", lost > 0 ? of_lost.text : "");
}

void phl_shapes_free(phl_shapes *shapes) {
    for (int64_t i = 0; i < shapes->count; i++) {
        if (shapes->voxels != NULL) {
            phl_voxel_shape_free(&shapes->voxels[i]);
        }
        if (shapes->simplices != NULL) {
            phl_simplex_shape_free(&shapes->simplices[i]);
        }
        if (shapes->compositions != NULL) {
            free(shapes->compositions[i].members);
            free(shapes->compositions[i].positions);
            free(shapes->compositions[i].formula);
        }
    }
    free(shapes->voxels);
    free(shapes->simplices);
    free(shapes->compositions);
    *shapes = (phl_shapes){0};
}
