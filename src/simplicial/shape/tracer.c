#include "simplicial/shape/tracer.h"

#include <assert.h>
#include <math.h>
#include <string.h>

bool phl_tracer_create(phl_tracer *tracer, const phl_alpha *alpha, const phl_adjacency *adjacency,
                       phl_error *error) {
    *tracer = (phl_tracer){.alpha = alpha, .adjacency = adjacency, .error = error};
    const phl_complex *complex = &alpha->complex;
    int64_t top_count = complex->level[complex->sites.dimension].count;
    return PHL_NEW_ZEROED(tracer->marks, PHL_MAX(complex->sites.count, top_count), error);
}

void phl_tracer_free(phl_tracer *tracer) {
    free(tracer->marks);
    free(tracer->pieces);
    free(tracer->labels);
    free(tracer->unlabelled.entries);
    *tracer = (phl_tracer){0};
}

bool phl_add_piece(phl_tracer *tracer, phl_piece piece) {
    if (!PHL_RESERVE(tracer->pieces, tracer->capacity, tracer->count + 1, tracer->error)) {
        return false;
    }
    tracer->pieces[tracer->count++] = piece;
    return true;
}

void phl_place_corner(const phl_sites *sites, const phl_piece *piece, int32_t site,
                      double *position) {
    for (int axis = 0; axis < 3; axis++) {
        position[axis] = phl_input_coordinate(sites, site, axis);
        for (int i = 0; sites->images != NULL && axis < sites->cloud->dimension && i < 3; i++) {
            double turns = piece->turns[i] + sites->images[site].turns[i];
            position[axis] += turns == 0 ? 0 : turns * sites->cloud->cell[i][axis];
        }
    }
}

/* A far site has no turns, so this copy has its first corner where the cloud gives it. */
bool phl_trace_simplex(phl_tracer *tracer, int dimension, int32_t simplex) {
    int32_t first = *phl_corners_of(&tracer->alpha->complex, dimension, &simplex);
    tracer->count = 0;
    return phl_add_piece(tracer, phl_piece_beside(tracer, (phl_piece){0}, 0, simplex, first));
}

/* Marks the simplex with 1 + the place of its piece. */
static bool visit(phl_tracer *tracer, phl_piece piece) {
    if (tracer->marks[piece.simplex] != 0) {
        return true;
    }
    bool ok = phl_add_piece(tracer, piece);
    tracer->marks[piece.simplex] = ok ? (int32_t)tracer->count : 0;
    return ok;
}

static void drop_first(phl_tracer *tracer, int64_t count) {
    tracer->count -= count;
    memmove(tracer->pieces, tracer->pieces + count, (size_t)tracer->count * sizeof *tracer->pieces);
}

static void clear_marks(phl_tracer *tracer, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        tracer->marks[tracer->pieces[i].simplex] = 0;
    }
}

static bool visit_neighbours(phl_tracer *tracer, phl_piece vertex, double before) {
    const phl_adjacency *adjacency = tracer->adjacency;
    const double *values = tracer->alpha->complex.level[1].values;
    bool ok = true;
    for (int64_t i = adjacency->starts[vertex.simplex];
         ok && i < adjacency->starts[vertex.simplex + 1]; i++) {
        int32_t end = adjacency->incident[i];
        ok = values[end / 2] >= before || visit(tracer, phl_follow_edge(tracer, vertex, end));
    }
    return ok;
}

bool phl_trace_component(phl_tracer *tracer, int32_t vertex, double death) {
    bool ok = phl_trace_simplex(tracer, 0, vertex);
    tracer->marks[vertex] = 1;
    for (int64_t next = 0; ok && next < tracer->count; next++) {
        ok = visit_neighbours(tracer, tracer->pieces[next], death);
    }
    clear_marks(tracer, tracer->count);
    return ok;
}

/* Without radii all points are equally old, and the first may well be a stray one. */
bool phl_keep_oldest_part(phl_tracer *tracer, double time) {
    const double *births = tracer->alpha->complex.level[0].values;
    int64_t whole = tracer->count;
    int64_t best_first = 0;
    int64_t best_count = 0;
    bool ok = true;
    for (int64_t i = 0; ok && i < whole; i++) {
        int64_t first = tracer->count;
        ok = births[tracer->pieces[i].simplex] > births[tracer->pieces[0].simplex] ||
             visit(tracer, tracer->pieces[i]);
        for (int64_t next = first; ok && next < tracer->count; next++) {
            ok = visit_neighbours(tracer, tracer->pieces[next], time);
        }
        if (tracer->count - first > best_count) {
            best_first = first;
            best_count = tracer->count - first;
        }
    }
    clear_marks(tracer, whole);
    tracer->count = best_first + best_count;
    drop_first(tracer, best_first);
    return ok;
}

bool phl_trace_edges_near(phl_tracer *tracer, phl_piece vertex, const phl_heap *edges) {
    tracer->count = 0;
    bool ok = visit(tracer, vertex);
    int64_t next = 0;
    for (int64_t i = 0; ok && i < edges->count; i++) {
        int32_t first =
            phl_vertex_at_end(&tracer->alpha->complex, 2 * (int32_t)edges->entries[i].item);
        while (ok && tracer->marks[first] == 0) {
            assert(next < tracer->count); /* the complex ends up connected */
            ok = visit_neighbours(tracer, tracer->pieces[next++], INFINITY);
        }
    }
    int64_t visited = tracer->count;
    for (int64_t i = 0; ok && i < edges->count; i++) {
        int32_t end = 2 * (int32_t)edges->entries[i].item;
        int32_t mark = tracer->marks[phl_vertex_at_end(&tracer->alpha->complex, end)];
        ok = phl_add_piece(tracer, phl_edge_from(tracer, tracer->pieces[mark - 1], end));
    }
    clear_marks(tracer, visited);
    if (ok) {
        drop_first(tracer, visited);
    }
    return ok;
}

/* The first corner of a side's facet, as that side's top simplex names it. */
static int32_t shared_corner(const phl_complex *complex, int32_t side) {
    int dimension = complex->sites.dimension;
    int64_t top = side >> 2;
    return complex->level[dimension].corners[top * (dimension + 1) + ((side & 3) == 0)];
}

static int32_t opposite_side(const phl_tracer *tracer, int32_t side) {
    const int32_t *sides = tracer->alpha->complex.sides[tracer->adjacency->across[side]];
    return sides[sides[0] == side];
}

bool phl_trace_cavity(phl_tracer *tracer, int32_t top, double time) {
    const phl_complex *complex = &tracer->alpha->complex;
    int dimension = complex->sites.dimension;
    bool ok = phl_trace_simplex(tracer, dimension, top);
    tracer->marks[top] = 1;
    for (int64_t next = 0; ok && next < tracer->count; next++) {
        phl_piece here = tracer->pieces[next];
        for (int32_t side = 4 * here.simplex; ok && side <= 4 * here.simplex + dimension; side++) {
            int32_t facet = tracer->adjacency->across[side];
            int32_t other = opposite_side(tracer, side);
            ok = complex->level[dimension - 1].values[facet] <= time ||
                 visit(tracer, phl_piece_beside(tracer, here, shared_corner(complex, side),
                                                other >> 2, shared_corner(complex, other)));
        }
    }
    clear_marks(tracer, tracer->count);
    return ok;
}

/* The marks of phl_trace_outline. */
enum { ENCLOSED = 1, FILLED, OPEN };

/* Marks the triangles that can be reached from this one without entering the enclosed ones: as OPEN
 * as soon as one of them is missing before `death`, or else as FILLED. Adds them to `marked`. */
static bool mark_island(phl_tracer *tracer, int32_t first, double death, phl_heap *marked) {
    const double *values = tracer->alpha->complex.level[2].values;
    int64_t start = marked->count;
    bool ok = phl_heap_append(marked, (phl_keyed){0, first}, tracer->error);
    bool open = values[first] >= death;
    tracer->marks[first] = ok ? FILLED : 0;
    for (int64_t next = start; ok && !open && next < marked->count; next++) {
        int32_t here = (int32_t)marked->entries[next].item;
        for (int32_t side = 4 * here; ok && side < 4 * here + 3; side++) {
            int32_t other = opposite_side(tracer, side) >> 2;
            open |= values[other] >= death && tracer->marks[other] != ENCLOSED;
            open |= tracer->marks[other] == OPEN;
            if (tracer->marks[other] == 0) {
                ok = phl_heap_append(marked, (phl_keyed){0, other}, tracer->error);
                tracer->marks[other] = ok ? FILLED : 0;
            }
        }
    }
    for (int64_t i = start; open && i < marked->count; i++) {
        tracer->marks[marked->entries[i].item] = OPEN;
    }
    return ok;
}

bool phl_trace_outline(phl_tracer *tracer, int32_t triangle, double time) {
    const phl_complex *complex = &tracer->alpha->complex;
    bool ok = phl_trace_cavity(tracer, triangle, time);
    int64_t enclosed = tracer->count;
    for (int64_t i = 0; i < enclosed; i++) {
        tracer->marks[tracer->pieces[i].simplex] = ENCLOSED;
    }
    phl_heap marked = {0};
    for (int64_t i = 0; ok && i < 3 * enclosed; i++) {
        phl_piece here = tracer->pieces[i / 3];
        int32_t side = 4 * here.simplex + (int32_t)(i % 3);
        int32_t edge = tracer->adjacency->across[side];
        int32_t other = opposite_side(tracer, side) >> 2;
        ok = tracer->marks[other] != 0 ||
             mark_island(tracer, other, complex->level[2].values[triangle], &marked);
        if (ok && complex->level[1].values[edge] <= time && tracer->marks[other] != FILLED) {
            ok = phl_add_piece(tracer, phl_piece_beside(tracer, here, shared_corner(complex, side),
                                                        edge, *phl_corners_of(complex, 1, &edge)));
        }
    }
    for (int64_t i = 0; i < marked.count; i++) {
        tracer->marks[marked.entries[i].item] = 0;
    }
    free(marked.entries);
    clear_marks(tracer, enclosed);
    if (ok) {
        drop_first(tracer, enclosed);
    }
    return ok;
}
