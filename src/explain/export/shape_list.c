#include "explain/export/shape_list.h"

#include <math.h>

#include "base/memory.h"
#include "explain/export/folder.h"

phl_listed_shape phl_list_shape(const phl_view_diagram *source, phl_pair_index pair,
                                const phl_shapes *shapes, int64_t index) {
    phl_listed_shape shape = {.source = source,
                              .pair = &source->diagram.degree[pair.degree].items[pair.index],
                              .composition = shapes->compositions[index]};
    if (shapes->voxels != NULL) {
        shape.voxels = shapes->voxels[index];
    } else {
        shape.simplices = shapes->simplices[index];
    }
    return shape;
}

int phl_shape_field_count(const phl_shape_list *list) {
    int count = 0;
    while (count < PHL_MOST_SHAPE_FIELDS && list->field_names[count] != NULL) {
        count++;
    }
    return count;
}

void phl_mark_cut_shapes(phl_shape_list *list) {
    int field = phl_shape_field_count(list);
    for (int64_t i = 0; i < list->count && phl_has_windows(list->items[i].source); i++) {
        list->field_names[field] = "cut_short";
        list->items[i].fields[field] = list->items[i].composition.extent == PHL_CUT_SHORT;
    }
}

/* Along a periodic axis, a solid lies between two of the layers that it misses. Gives its first
 * layer if it wraps round, and otherwise 0. */
static bool find_first_layers(const phl_listed_shape *shape, int64_t first[3], phl_error *error) {
    const phl_grid *grid = shape->source->grid;
    for (int axis = 0; axis < 3; axis++) {
        bool *met;
        first[axis] = 0;
        if (!shape->source->cubical->periodic[axis]) {
            continue;
        }
        if (!PHL_NEW_ZEROED(met, grid->size[axis], error)) {
            return false;
        }
        for (int64_t i = 0; i < shape->voxels.count; i++) {
            int64_t place[PHL_MAX_AXES];
            phl_grid_coordinates(grid, shape->voxels.voxels[i], place);
            met[place[axis]] = true;
        }
        for (int64_t layer = 1; met[0] && layer < grid->size[axis]; layer++) {
            first[axis] = met[layer] && !met[layer - 1] ? layer : first[axis];
        }
        free(met);
    }
    return true;
}

bool phl_unwrap_voxels(const phl_listed_shape *shape, double **positions, phl_error *error) {
    const phl_view_diagram *source = shape->source;
    int64_t first[3] = {0};
    bool walks = phl_is_walk(&shape->voxels);
    bool ok = PHL_NEW(*positions, 3 * shape->voxels.count, error) &&
              (walks || find_first_layers(shape, first, error));
    for (int64_t i = 0; ok && i < shape->voxels.count; i++) {
        int64_t place[PHL_MAX_AXES];
        phl_grid_coordinates(source->grid, shape->voxels.voxels[i], place);
        double *position = *positions + 3 * i;
        for (int axis = 0; axis < 3; axis++) {
            double period = (double)source->grid->size[axis];
            position[axis] = (double)(source->origin[axis] + place[axis]) +
                             (place[axis] < first[axis] ? period : 0);
            if (walks && i > 0 && source->cubical->periodic[axis]) {
                position[axis] += period * rint((position[axis - 3] - position[axis]) / period);
            }
        }
    }
    return ok;
}

/* Rolls the grid until the solid lies whole inside it. */
static bool outline_solid(const phl_listed_shape *shape, phl_outline *outline, phl_error *error) {
    const phl_grid *grid = shape->source->grid;
    phl_voxel_shape rolled = shape->voxels;
    int64_t first[3] = {0}, origin[3];
    int64_t *voxels = NULL;
    bool ok = find_first_layers(shape, first, error);
    if (ok && first[0] + first[1] + first[2] > 0) {
        ok = PHL_NEW(voxels, rolled.count, error);
        rolled.voxels = voxels;
    }
    for (int64_t i = 0; voxels != NULL && i < rolled.count; i++) {
        int64_t place[PHL_MAX_AXES];
        phl_grid_coordinates(grid, shape->voxels.voxels[i], place);
        voxels[i] = 0;
        for (int axis = 2; axis >= 0; axis--) {
            int64_t size = grid->size[axis];
            voxels[i] = voxels[i] * size + (place[axis] + size - first[axis]) % size;
        }
    }
    for (int axis = 0; axis < 3; axis++) {
        origin[axis] = shape->source->origin[axis] + first[axis];
    }
    const phl_placed_grid placed = {.grid = grid, .origin = origin};
    ok = ok && phl_outline_of_voxels(&placed, &rolled, outline, error);
    free(voxels);
    return ok;
}

bool phl_unwrapped_outline(const phl_listed_shape *shape, phl_outline *outline, phl_error *error) {
    *outline = (phl_outline){.width = 1};
    if (shape->voxels.count == 0) {
        return phl_outline_of_simplices(&shape->simplices, outline, error);
    }
    const phl_view_diagram *source = shape->source;
    const bool *periodic = source->cubical->periodic;
    const phl_placed_grid placed = {
        source->grid, source->origin, {periodic[0], periodic[1], periodic[2]}};
    return phl_is_walk(&shape->voxels)
               ? phl_outline_of_voxels(&placed, &shape->voxels, outline, error)
               : outline_solid(shape, outline, error);
}

bool phl_export_open(phl_output_file *file, const char *folder, const char *name,
                     phl_error *error) {
    return folder != NULL ? phl_staged_open(file, folder, name, error)
                          : phl_output_open(file, name, error);
}
