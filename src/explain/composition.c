#include "explain/composition.h"

#include <inttypes.h>
#include <math.h>

#include "base/buffer.h"
#include "base/csv_text.h"
#include "base/memory.h"
#include "base/sort.h"

int64_t phl_voxel_in_file(const phl_view_diagram *source, int64_t voxel) {
    int64_t place[PHL_MAX_AXES];
    phl_grid_coordinates(source->grid, voxel, place);
    int64_t index = 0;
    for (int axis = source->grid->dimension - 1; axis >= 0; axis--) {
        index = index * source->scan_size[axis] + source->origin[axis] + place[axis];
    }
    return index;
}

bool phl_compose_voxels(const phl_view_diagram *source, const phl_voxel_shape *shape,
                        phl_composition *composition, phl_error *error) {
    if (shape->kind != PHL_LOOP && shape->kind != PHL_PATH) {
        composition->size = shape->count;
        return true;
    }
    phl_keyed *visits = NULL;
    int64_t *first_visit = NULL;
    bool ok = PHL_NEW(visits, shape->count, error) && PHL_NEW(first_visit, shape->count, error) &&
              PHL_NEW(composition->members, shape->count, error);
    for (int64_t i = 0; ok && i < shape->count; i++) {
        visits[i] = (phl_keyed){(uint64_t)shape->voxels[i], i};
    }
    ok = ok && phl_link_equal_keys(visits, shape->count, first_visit, error);
    for (int64_t i = 0; ok && i < shape->count; i++) {
        if (first_visit[i] == i) {
            composition->members[composition->size++] = phl_voxel_in_file(source, shape->voxels[i]);
        }
    }
    free(visits);
    free(first_visit);
    return ok;
}

/* The cycle of a simplicial shape. A vertex is one periodic image of an atom, and goes by the first
 * corner of the shape that lies on it. */
typedef struct cycle {
    const phl_simplex_shape *shape;
    int64_t corner_count;
    phl_keyed *by_atom;  /* the corners */
    int64_t *vertex_of;  /* each corner */
    bool *marked;        /* each vertex */
    int64_t (*cells)[3]; /* their vertices, padded with -1 */
    int64_t cell_count;
} cycle;

/* Far more than the rounding of an unwrapped position, and far less than a lattice vector. */
static double image_tolerance(const phl_cloud *cloud) {
    double tolerance = INFINITY;
    for (int axis = 0; axis < 3; axis++) {
        const double *vector = cloud->cell[axis];
        if (cloud->periodic[axis]) {
            tolerance = fmin(tolerance, 1e-6 * hypot(hypot(vector[0], vector[1]), vector[2]));
        }
    }
    return tolerance;
}

static bool coincide(const phl_simplex_shape *shape, int64_t first, int64_t second,
                     double tolerance) {
    const double *a = shape->corners + 3 * first, *b = shape->corners + 3 * second;
    return fabs(a[0] - b[0]) + fabs(a[1] - b[1]) + fabs(a[2] - b[2]) <= tolerance;
}

static bool find_vertices(cycle *own, double tolerance, phl_error *error) {
    for (int64_t corner = 0; corner < own->corner_count; corner++) {
        own->by_atom[corner] = (phl_keyed){(uint64_t)own->shape->points[corner], corner};
    }
    if (!phl_sort_keyed(own->by_atom, own->corner_count, error)) {
        return false;
    }
    for (int64_t i = 0, first = 0; i < own->corner_count; i++) {
        first = own->by_atom[i].key == own->by_atom[first].key ? first : i;
        int64_t corner = own->by_atom[i].item, same = first;
        while (same < i && !coincide(own->shape, own->by_atom[same].item, corner, tolerance)) {
            same++;
        }
        own->vertex_of[corner] = own->by_atom[same].item;
    }
    return true;
}

/* A simplex, less one of its corners unless `omitted` is -1. */
static void add_cell(cycle *own, int64_t simplex, int omitted) {
    int64_t *cell = own->cells[own->cell_count++];
    int count = 0;
    cell[0] = cell[1] = cell[2] = -1;
    for (int corner = 0; corner < own->shape->width; corner++) {
        if (corner == omitted) {
            continue;
        }
        int64_t vertex = own->vertex_of[simplex * own->shape->width + corner];
        int place = count++;
        for (; omitted >= 0 && place > 0 && cell[place - 1] > vertex; place--) {
            cell[place] = cell[place - 1];
        }
        cell[place] = vertex;
    }
}

static int compare_cells(const void *first, const void *second) {
    const int64_t *a = first, *b = second;
    int place = a[0] != b[0] ? 0 : a[1] != b[1] ? 1 : 2;
    return PHL_COMPARE(a[place], b[place]);
}

/* The facets that no two simplices share. */
static void take_boundary(cycle *own) {
    for (int64_t corner = 0; corner < own->corner_count; corner++) {
        add_cell(own, corner / own->shape->width, (int)(corner % own->shape->width));
    }
    qsort(own->cells, (size_t)own->cell_count, sizeof *own->cells, compare_cells);
    int64_t kept = 0;
    for (int64_t i = 0; i < own->cell_count; i++) {
        if (i + 1 < own->cell_count && compare_cells(own->cells[i], own->cells[i + 1]) == 0) {
            i++;
        } else {
            memmove(own->cells[kept++], own->cells[i], sizeof *own->cells);
        }
    }
    own->cell_count = kept;
}

static void add_member(const cycle *own, int64_t vertex, phl_composition *composition) {
    memcpy(composition->positions + 3 * composition->size, own->shape->corners + 3 * vertex,
           3 * sizeof *composition->positions);
    composition->members[composition->size++] = own->shape->points[vertex];
}

/* End k of edge e is 2e + k. Gives an unused end at the vertex, or else one at another image of its
 * atom, where a ring winds round the cell; or -1. */
static int64_t next_end(const cycle *own, const phl_keyed *ends, const bool *used, int64_t vertex) {
    uint64_t atom = (uint64_t)own->shape->points[vertex];
    int64_t count = 2 * own->cell_count, elsewhere = -1;
    for (int64_t i = phl_first_keyed(ends, count, atom); i < count && ends[i].key == atom; i++) {
        int64_t end = ends[i].item;
        if (!used[end / 2] && own->cells[end / 2][end % 2] == vertex) {
            return end;
        }
        elsewhere = elsewhere < 0 && !used[end / 2] ? end : elsewhere;
    }
    return elsewhere;
}

/* Edges that already follow each other keep their order. */
static bool list_along_ring(cycle *own, phl_composition *composition, phl_error *error) {
    phl_keyed *ends = NULL;
    bool *used = NULL;
    bool ok =
        PHL_NEW(ends, 2 * own->cell_count, error) && PHL_NEW_ZEROED(used, own->cell_count, error);
    for (int64_t end = 0; ok && end < 2 * own->cell_count; end++) {
        ends[end] = (phl_keyed){(uint64_t)own->shape->points[own->cells[end / 2][end % 2]], end};
    }
    ok = ok && phl_sort_keyed(ends, 2 * own->cell_count, error);
    for (int64_t first = 0; ok && first < own->cell_count; first++) {
        for (int64_t end = used[first] ? -1 : 2 * first; end >= 0;) {
            int64_t from = own->cells[end / 2][end % 2], to = own->cells[end / 2][1 - end % 2];
            if (!own->marked[from]) {
                add_member(own, from, composition);
            }
            own->marked[from] = used[end / 2] = true;
            end = to == own->cells[first][0] ? -1 : next_end(own, ends, used, to);
        }
    }
    free(ends);
    free(used);
    return ok;
}

static void list_ascending(const cycle *own, phl_composition *composition) {
    for (int64_t i = 0; i < own->corner_count; i++) {
        if (own->marked[own->by_atom[i].item]) {
            add_member(own, own->by_atom[i].item, composition);
        }
    }
}

static bool list_members(const phl_cloud *cloud, int degree, cycle *own,
                         phl_composition *composition, phl_error *error) {
    bool is_volume = own->shape->width == degree + 2;
    /* Any other shape is a component or fills the cell, and so has each of its atoms once. */
    bool has_images = is_volume || degree == 1;
    if (!find_vertices(own, has_images ? image_tolerance(cloud) : INFINITY, error)) {
        return false;
    }
    if (is_volume) {
        take_boundary(own);
    }
    for (int64_t edge = 0; degree == 1 && !is_volume && edge < own->shape->count; edge++) {
        add_cell(own, edge, -1);
    }
    if (degree == 1) {
        return list_along_ring(own, composition, error);
    }
    for (int64_t i = 0; i < (is_volume ? 3 * own->cell_count : own->corner_count); i++) {
        own->marked[is_volume ? own->cells[i / 3][i % 3] : own->vertex_of[i]] = true;
    }
    list_ascending(own, composition);
    return true;
}

/* Without its parentheses, a name such as LAMMPS's "1" would run into the counts. */
static void append_element(phl_buffer *formula, const char *name, int64_t count) {
    bool is_symbol = name[0] >= 'A' && name[0] <= 'Z' &&
                     name[1 + strspn(name + 1, "abcdefghijklmnopqrstuvwxyz")] == '\0';
    phl_buffer_printf(formula, is_symbol ? "%s" : "(%s)", name);
    if (count > 1) {
        phl_buffer_printf(formula, "%" PRId64, count);
    }
}

/* Hill's order is alphabetical, but for carbon and then hydrogen first where there is carbon. */
static bool write_formula(const phl_view_diagram *source, phl_composition *composition,
                          phl_error *error) {
    const char **names;
    if (!PHL_NEW(names, composition->size, error)) {
        return false;
    }
    bool has_carbon = false;
    for (int64_t i = 0; i < composition->size; i++) {
        names[i] = source->species_names[source->species[composition->members[i]]];
        has_carbon |= strcmp(names[i], "C") == 0;
    }
    qsort(names, (size_t)composition->size, sizeof *names, phl_compare_texts);
    phl_buffer formula = {0};
    for (int pass = 0; pass < 2; pass++) {
        for (int64_t first = 0, end = 0; first < composition->size; first = end) {
            const char *name = names[first];
            while (end < composition->size && strcmp(names[end], name) == 0) {
                end++;
            }
            bool leads = has_carbon && (strcmp(name, "C") == 0 || strcmp(name, "H") == 0);
            if (leads == (pass == 0)) {
                append_element(&formula, name, end - first);
            }
        }
    }
    composition->formula = formula.bytes;
    free(names);
    return phl_buffer_check(&formula, error);
}

bool phl_compose_atoms(const phl_view_diagram *source, int degree, const phl_simplex_shape *shape,
                       phl_composition *composition, phl_error *error) {
    int64_t count = shape->count * shape->width;
    cycle own = {.shape = shape, .corner_count = count};
    bool ok = PHL_NEW(own.by_atom, count, error) && PHL_NEW(own.vertex_of, count, error) &&
              PHL_NEW_ZEROED(own.marked, count, error) && PHL_NEW(own.cells, count, error) &&
              PHL_NEW(composition->members, count, error) &&
              PHL_NEW(composition->positions, 3 * count, error) &&
              list_members(source->cloud, degree, &own, composition, error) &&
              (source->species == NULL || write_formula(source, composition, error));
    free(own.by_atom);
    free(own.vertex_of);
    free(own.marked);
    free(own.cells);
    return ok;
}

void phl_write_composition(FILE *stream, const phl_composition *composition) {
    if (composition == NULL || composition->size == 0) {
        fputs(",,,", stream);
        return;
    }
    fprintf(stream, ",%" PRId64 ",", composition->size);
    for (int64_t i = 0; composition->members != NULL && i < composition->size; i++) {
        fprintf(stream, i > 0 ? " %" PRId64 : "%" PRId64, composition->members[i]);
    }
    fputc(',', stream);
    phl_write_csv_text(stream, composition->formula != NULL ? composition->formula : "");
}

const char *phl_extent_name(phl_shape_extent extent) {
    static const char *const names[] = {
        [PHL_WHOLE_SHAPE] = "whole", [PHL_CUT_SHORT] = "cut short", [PHL_NOT_FOUND] = "not found"};
    return names[extent];
}

void phl_write_extent(FILE *stream, const phl_composition *composition) {
    bool has_none =
        composition == NULL || (composition->size == 0 && composition->extent == PHL_WHOLE_SHAPE);
    fprintf(stream, ",%s", has_none ? "" : phl_extent_name(composition->extent));
}
