#include "study/loading/loaded_sample.h"

#include <math.h>
#include <string.h>

#include "base/cpu.h"
#include "base/diagram.h"

int64_t phl_voxels_inside(const phl_loaded_sample *loaded) {
    int64_t count = phl_grid_voxel_count(&loaded->grid);
    const uint8_t *mask = loaded->mask.values;
    int64_t inside = mask == NULL ? count : 0;
    for (int64_t voxel = 0; mask != NULL && voxel < count; voxel++) {
        inside += mask[voxel];
    }
    return inside;
}

void phl_release_values(const phl_loaded_sample *loaded, phl_grid *grid) {
    if (grid->values != loaded->borrowed) {
        free(grid->values);
    }
    grid->values = NULL;
}

void phl_loaded_sample_free(phl_loaded_sample *loaded) {
    phl_release_values(loaded, &loaded->grid);
    phl_release_values(loaded, &loaded->stored);
    phl_grid_free(&loaded->mask);
    phl_frame_free(&loaded->frame);
    phl_buffer_free(&loaded->descriptors);
    free(loaded->input_index);
    free(loaded->chosen);
    loaded->input_index = NULL;
    loaded->chosen = NULL;
}

void phl_loader_close(phl_loader *loader) {
    phl_scan_close(&loader->scan);
    phl_trajectory_close(loader->trajectory);
    phl_kept_input_free(&loader->kept);
    loader->trajectory = NULL;
    loader->source = NULL;
}

bool phl_sample_diagram(const phl_loaded_sample *loaded, phl_diagram *diagram, phl_error *error) {
    const phl_cloud *cloud = &loaded->cloud;
    const phl_simplicial_options *options = &loaded->simplicial;
    bool ok = true;
    *diagram = (phl_diagram){0};
    if (loaded->is_grid) {
        ok = loaded->filtration->of_grid(&loaded->grid, &loaded->cubical, diagram, error);
    } else if (cloud->count > 0 && cloud->coordinates != NULL) {
        ok = loaded->filtration->of_points(cloud, options, diagram, error);
    } else if (cloud->count > 0) {
        ok = loaded->filtration->of_distances(loaded->frame.coordinates, cloud->count, options,
                                              diagram, error);
    }
    if (ok && loaded->min_lifetime > 0) {
        phl_drop_short_pairs(diagram, loaded->min_lifetime);
    }
    return ok || PHL_FAIL_IN(error, "%s", loaded->path);
}

/* As phl_grid_coordinates, whose divisions would take most of the time. */
static inline void locate_voxel(const phl_loaded_sample *loaded, const double *inverse_sizes,
                                int64_t voxel, double position[3]) {
    for (int axis = 0; axis < 3; axis++) {
        int64_t rest = phl_divide(voxel, inverse_sizes[axis]);
        position[axis] =
            (double)(loaded->sample->origin[axis] + voxel - rest * loaded->grid.size[axis]);
        voxel = rest;
    }
}

double phl_fourth_coordinate(const phl_loaded_sample *loaded, int64_t voxel) {
    const int64_t *size = loaded->grid.size;
    int64_t w = voxel / (size[0] * size[1] * size[2]);
    return voxel == PHL_NO_CELL ? NAN : (double)(loaded->sample->origin[3] + w);
}

static inline void locate_cell(const phl_loaded_sample *loaded, const phl_diagram *diagram,
                               const double *inverse_sizes, int64_t cell, double position[3]) {
    if (cell == PHL_NO_CELL) {
        position[0] = position[1] = position[2] = NAN;
    } else if (loaded->is_grid) {
        locate_voxel(loaded, inverse_sizes, cell, position);
    } else {
        memcpy(position, diagram->simplices.centres + 3 * cell, 3 * sizeof *position);
    }
}

static bool create_table(const phl_loaded_sample *loaded, const phl_diagram *diagram,
                         phl_pair_table *pairs, phl_error *error) {
    int64_t counts[PHL_MAX_DEGREES];
    for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
        counts[degree] = diagram->degree[degree].count;
    }
    return phl_pair_table_create(pairs, counts, error) &&
           (loaded->is_grid || phl_pair_table_add_points(pairs, loaded->frame.species_count,
                                                         loaded->frame.species_names, error));
}

static void list_points(const phl_loaded_sample *loaded, const phl_simplices *simplices,
                        int64_t cell, int width, int32_t *points) {
    for (int i = 0; i < width; i++) {
        bool exists = cell != PHL_NO_CELL && i < simplices->width;
        int32_t point = exists ? simplices->points[cell * simplices->width + i] : -1;
        points[i] = point >= 0 && loaded->input_index != NULL ? loaded->input_index[point] : point;
    }
}

/* An edge of a periodic cell may join a point to its own image. */
static void name_edge(const phl_frame *frame, const int32_t points[2], int32_t species[2]) {
    species[0] = species[1] = -1;
    if (points[0] >= 0) {
        int32_t first = frame->species[points[0]];
        int32_t second = points[1] >= 0 ? frame->species[points[1]] : first;
        bool in_order = strcmp(frame->species_names[first], frame->species_names[second]) <= 0;
        species[0] = in_order ? first : second;
        species[1] = in_order ? second : first;
    }
}

static void locate_points(const phl_loaded_sample *loaded, const phl_diagram *diagram, int degree,
                          const phl_pair_columns *columns) {
    for (int64_t i = 0; i < columns->count; i++) {
        const phl_pair *pair = &diagram->degree[degree].items[i];
        int32_t *birth = columns->birth_points + i * (degree + 1);
        int32_t *death = columns->death_points + i * (degree + 2);
        list_points(loaded, &diagram->simplices, pair->birth_cell, degree + 1, birth);
        list_points(loaded, &diagram->simplices, pair->death_cell, degree + 2, death);
        if (columns->edge_species != NULL) {
            name_edge(&loaded->frame, degree == 0 ? death : birth, columns->edge_species + 2 * i);
        }
    }
}

void phl_locate_degree(const phl_loaded_sample *loaded, const phl_diagram *diagram, int degree,
                       const phl_pair_columns *columns) {
    double inverse_sizes[3] = {0};
    for (int axis = 0; loaded->is_grid && axis < 3; axis++) {
        inverse_sizes[axis] = 1 / (double)loaded->grid.size[axis];
    }
    for (int64_t i = 0; i < columns->count; i++) {
        const phl_pair *pair = &diagram->degree[degree].items[i];
        columns->birth[i] = pair->birth;
        columns->death[i] = pair->death;
        locate_cell(loaded, diagram, inverse_sizes, pair->birth_cell,
                    columns->birth_position + 3 * i);
        locate_cell(loaded, diagram, inverse_sizes, pair->death_cell,
                    columns->death_position + 3 * i);
    }
    if (!loaded->is_grid) {
        locate_points(loaded, diagram, degree, columns);
    }
}

bool phl_locate_pairs(const phl_loaded_sample *loaded, const phl_diagram *diagram,
                      phl_pair_table *pairs, phl_error *error) {
    bool ok = create_table(loaded, diagram, pairs, error);
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        phl_locate_degree(loaded, diagram, degree, &pairs->degree[degree]);
    }
    return ok;
}

bool phl_sample_pairs(phl_loaded_sample *loaded, phl_diagram *diagram, phl_pair_table *pairs,
                      phl_error *error) {
    bool ok =
        phl_sample_diagram(loaded, diagram, error) && create_table(loaded, diagram, pairs, error);
    phl_release_values(loaded, &loaded->grid);
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        phl_locate_degree(loaded, diagram, degree, &pairs->degree[degree]);
        if (loaded->is_grid && loaded->grid.dimension <= 3) {
            free(diagram->degree[degree].items);
            diagram->degree[degree] = (phl_pairs){0};
        }
    }
    return ok;
}
