/* Shapes as VTK files. OVITO reads only text files of triangles, so there a segment becomes a tube
 * and a point a bead. */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "explain/export/sample_files.h"
#include "explain/export/vtk.h"
#include "explain/figure/svg.h"

/* Thin beside the usual distance between points. */
static double tube_radius(const phl_view_diagram *source) {
    const phl_cloud *cloud = source->cloud;
    if (cloud == NULL) {
        return 0.4;
    }
    double diagonal = 0;
    for (int axis = 0; axis < cloud->dimension; axis++) {
        double low = INFINITY, high = -INFINITY;
        for (int64_t point = 0; point < cloud->count; point++) {
            low = fmin(low, cloud->coordinates[point * cloud->dimension + axis]);
            high = fmax(high, cloud->coordinates[point * cloud->dimension + axis]);
        }
        diagonal = hypot(diagonal, high - low);
    }
    return 0.04 * (diagonal > 0 ? diagonal : 1) / pow((double)cloud->count, 1.0 / cloud->dimension);
}

/* In a sparse cloud, a ring's own links may be far shorter than that distance. */
static double fit_radius(const phl_listed_shape *shape, const phl_outline *outline, double radius) {
    double length = 0;
    for (int64_t i = 0; shape->simplices.width == 2 && i < outline->count; i++) {
        const double *ends = outline->corners + 6 * i;
        length += hypot(hypot(ends[3] - ends[0], ends[4] - ends[1]), ends[5] - ends[2]);
    }
    return length > 0 ? fmin(radius, 0.1 * length / (double)outline->count) : radius;
}

/* An octahedron. */
static void add_bead(phl_vtk_mesh *mesh, const double centre[3], double radius,
                     const double *values) {
    static const int faces[][3] = {{0, 2, 4}, {2, 1, 4}, {1, 3, 4}, {3, 0, 4},
                                   {2, 0, 5}, {1, 2, 5}, {3, 1, 5}, {0, 3, 5}};
    double corners[6][3];
    for (int corner = 0; corner < 6; corner++) {
        memcpy(corners[corner], centre, sizeof *corners);
        corners[corner][corner / 2] += corner % 2 == 0 ? radius : -radius;
    }
    phl_vtk_add_triangles(mesh, 6, corners[0], PHL_LENGTH(faces), faces, values);
}

static void set_unit_cross(const double a[3], const double b[3], double product[3]) {
    for (int axis = 0; axis < 3; axis++) {
        product[axis] =
            a[(axis + 1) % 3] * b[(axis + 2) % 3] - a[(axis + 2) % 3] * b[(axis + 1) % 3];
    }
    double length = hypot(hypot(product[0], product[1]), product[2]);
    for (int axis = 0; length > 0 && axis < 3; axis++) {
        product[axis] /= length;
    }
}

/* A square prism. It overshoots its ends, which closes the joints of a ring. */
static void add_tube(phl_vtk_mesh *mesh, const double ends[6], double radius,
                     const double *values) {
    static const int faces[][3] = {{0, 1, 5}, {0, 5, 4}, {1, 2, 6}, {1, 6, 5},
                                   {2, 3, 7}, {2, 7, 6}, {3, 0, 4}, {3, 4, 7},
                                   {0, 2, 1}, {0, 3, 2}, {4, 5, 6}, {4, 6, 7}};
    double along[3], aside[3] = {0}, normals[2][3], corners[8][3];
    int least = 0;
    for (int axis = 0; axis < 3; axis++) {
        along[axis] = ends[3 + axis] - ends[axis];
        least = fabs(along[axis]) < fabs(along[least]) ? axis : least;
    }
    aside[least] = 1;
    set_unit_cross(along, aside, normals[0]);
    set_unit_cross(along, normals[0], normals[1]);
    set_unit_cross(normals[0], normals[1], along);
    for (int corner = 0; corner < 8; corner++) {
        for (int axis = 0; axis < 3; axis++) {
            double offset = (corner % 4 < 2 ? 1 : -1) * normals[corner % 2][axis] +
                            (corner < 4 ? -0.5 : 0.5) * along[axis];
            corners[corner][axis] = ends[corner / 4 * 3 + axis] + radius * offset;
        }
    }
    phl_vtk_add_triangles(mesh, 8, corners[0], PHL_LENGTH(faces), faces, values);
}

static void add_piece(phl_vtk_mesh *mesh, int width, const double *corners, double radius,
                      const double *values) {
    static const int fan[][3] = {{0, 1, 2}, {0, 2, 3}};
    if (!mesh->as_text) {
        phl_vtk_add_cell(mesh, width, corners, values);
    } else if (width == 1) {
        add_bead(mesh, corners, 3 * radius, values);
    } else if (width == 2) {
        add_tube(mesh, corners, radius, values);
    } else {
        phl_vtk_add_triangles(mesh, width, corners, width - 2, fan, values);
    }
}

static bool add_throat(phl_vtk_mesh *mesh, const phl_listed_shape *shape, const double *values,
                       phl_error *error) {
    double *positions = NULL;
    bool ok = phl_unwrap_voxels(shape, &positions, error);
    mesh->colour = phl_colour_number(PHL_THROAT);
    for (int64_t i = 0; ok && i < shape->voxels.count; i++) {
        if (shape->voxels.voxels[i] == phl_throat_of(shape)) {
            add_piece(mesh, 1, positions + 3 * i, 0.6, values);
        }
    }
    free(positions);
    return ok;
}

bool phl_write_shape_vtk(const phl_shape_list *list, bool as_triangles, const char *folder,
                         const char *name, phl_error *error) {
    phl_vtk_mesh mesh = {.as_text = as_triangles};
    int throat_field = phl_shape_field_count(list);
    memcpy(mesh.field_names, list->field_names, (size_t)throat_field * sizeof *mesh.field_names);
    mesh.field_names[throat_field] = "throat";
    const phl_view_diagram *measured = NULL;
    double radius = 0;
    bool ok = true;
    for (int64_t i = 0; ok && i < list->count; i++) {
        const phl_listed_shape *shape = &list->items[i];
        radius = shape->source == measured ? radius : tube_radius(shape->source);
        measured = shape->source;
        double values[PHL_VTK_MOST_FIELDS] = {0};
        memcpy(values, shape->fields, (size_t)throat_field * sizeof *values);
        mesh.colour = shape->colour;
        phl_outline outline;
        ok = phl_unwrapped_outline(shape, &outline, error);
        double own_radius = fit_radius(shape, &outline, radius);
        for (int64_t piece = 0; ok && piece < outline.count; piece++) {
            add_piece(&mesh, outline.width, outline.corners + piece * outline.width * 3, own_radius,
                      values);
        }
        free(outline.corners);
        values[throat_field] = 1;
        ok = ok && (phl_throat_of(shape) == PHL_NO_CELL || add_throat(&mesh, shape, values, error));
    }
    return phl_vtk_finish(&mesh, ok, folder, name, error);
}
