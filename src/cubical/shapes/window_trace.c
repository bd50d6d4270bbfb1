/* A flood that reaches no cut is complete, and a path that reaches both plates is a widest one.
 *
 * A cycle that is homologous in the window to the boundary of the pair's death cell is so in the
 * whole field too. It therefore dies with the pair, whatever else the window lacks. But a pair
 * names only voxels, and a voxel may hold several critical cells. A class is born no earlier in the
 * window than in the whole, and dies no earlier, which rules out most of them. A loop is traced
 * only once a single cell is left at its birth or at its death. */
#include "cubical/shapes/window_trace.h"

#include "cubical/filtration/keys.h"
#include "cubical/shapes/finder.h"
#include "cubical/shapes/tight_cycle.h"
#include "cubical/shapes/widest_path.h"

/* In layers from the halo. A voxel has its whole star from the second on. A loop that comes closer
 * than the last may have missed a shorter way. */
enum { BESIDE_CUT = 1, WHOLE_STAR = 2, ROOM_TO_TIGHTEN = 8 };

typedef struct tracer {
    const phl_slab_field *whole;
    const phl_field_window *window;
    const phl_window_request *request;
    phl_window_result *result;
    phl_shape_finder finder;
    int axes[PHL_WINDOW_AXES];          /* in the padded grid, of those that are cut */
    int64_t birth_vertex, death_vertex; /* PHL_NO_CELL outside the window */
} tracer;

static bool is_cut(const phl_layers *span) {
    return span->cut[0] || span->cut[1];
}

static int64_t vertex_of(const tracer *own, int64_t voxel) {
    voxel = phl_voxel_of_window(own->whole, own->window, voxel, WHOLE_STAR);
    return voxel == PHL_NO_CELL ? PHL_NO_CELL : phl_vertex_at(&own->finder.padded, voxel);
}

static double height_of(const tracer *own, int64_t vertex) {
    return phl_vertex_height(&own->finder.padded, &own->finder.field, vertex);
}

/* Marks the cuts that lie within so many layers of a vertex, and tells whether there is any. */
static bool mark_near_cuts(const tracer *own, int64_t vertex, int64_t layers,
                           bool near[PHL_WINDOW_AXES][2]) {
    const phl_padded_grid *padded = &own->finder.padded;
    int64_t coordinates[PHL_MAX_AXES];
    phl_vertex_coordinates(padded, vertex, coordinates);
    bool any = false;
    for (int axis = 0; axis < PHL_WINDOW_AXES; axis++) {
        const phl_layers *span = &own->window->spans[axis];
        int64_t layer = coordinates[own->axes[axis]] - padded->margin[own->axes[axis]];
        layer = PHL_MIN(PHL_MAX(layer, 0), span->count - 1); /* for a plate */
        for (int end = 0; end < 2; end++) {
            bool is_near = phl_layers_from_cut(span, end, layer) <= layers;
            near[axis][end] |= is_near;
            any |= is_near;
        }
    }
    return any;
}

static bool lies_at_cut(const void *context, int64_t vertex) {
    return mark_near_cuts(context, vertex, BESIDE_CUT, (bool[PHL_WINDOW_AXES][2]){{false}});
}

static bool search_met_cut(const tracer *own) {
    const phl_vertex_search *search = &own->finder.search;
    bool met = false;
    for (int64_t visit = 0; visit < search->count; visit++) {
        met |= mark_near_cuts(own, search->visits[visit].vertex, BESIDE_CUT, own->result->grows);
    }
    return met;
}

static void grow_all_ways(const tracer *own) {
    for (int axis = 0; axis < PHL_WINDOW_AXES; axis++) {
        memcpy(own->result->grows[axis], own->window->spans[axis].cut, 2 * sizeof(bool));
    }
}

static bool trace_solid(tracer *own, phl_error *error) {
    const phl_window_request *request = own->request;
    phl_shape_finder *finder = &own->finder;
    bool below = request->kind == PHL_COMPONENT;
    double limit = below ? phl_past_noise(finder, request->death_height, request->birth_height)
                         : phl_past_noise(finder, request->birth_height, request->death_height);
    int64_t start = vertex_of(own, request->seed);
    if (request->plate_side != 0) {
        start += request->plate_side * finder->padded.stride[finder->padded.plate_axis];
    }
    finder->search.most_visits = request->most_voxels;
    if (!phl_fill_shape(finder, start, limit, below, &own->result->shape, error)) {
        return false;
    }
    bool too_large = finder->search.count > request->most_voxels;
    own->result->extent = too_large || search_met_cut(own) ? PHL_CUT_SHORT : PHL_WHOLE_SHAPE;
    return true;
}

static bool trace_path(tracer *own, phl_error *error) {
    const phl_shape_finder *finder = &own->finder;
    phl_voxel_shape *path = &own->result->shape;
    int64_t throat = phl_voxel_at(&finder->padded, own->death_vertex);
    bool ok = phl_widest_path(&finder->padded, &finder->field, throat, path, error);
    if (!ok || path->count > 0) {
        return ok;
    }
    own->result->extent = PHL_CUT_SHORT;
    grow_all_ways(own);
    return phl_path_near_throat(&finder->padded, &finder->field, throat, lies_at_cut, own, path,
                                error);
}

/* Whether a vertex surely enters before the pair's own, which has this height. */
static bool precedes(const tracer *own, int64_t vertex, int64_t pairs_own, double height) {
    return pairs_own != PHL_NO_CELL ? phl_enters_before(&own->finder.padded, vertex, pairs_own)
                                    : height_of(own, vertex) < height;
}

/* The window's pair at the only critical edge of the birth voxel that does not die too soon. It is
 * born at PHL_NO_CELL if there is no such single edge. */
static phl_cell_pair pair_by_birth(const tracer *own) {
    const phl_padded_grid *padded = &own->finder.padded;
    const phl_loop_pairs *loops = &own->finder.loops;
    phl_cell_pair found = {PHL_NO_CELL, PHL_NO_CELL};
    if (own->birth_vertex == PHL_NO_CELL) {
        return found;
    }
    const phl_star_saddles *edges =
        &phl_stars(3)->saddles[padded->dual ? PHL_ASCENDING : PHL_DESCENDING]
                              [padded->states[own->birth_vertex]];
    int candidates = 0;
    for (int place = 0; place < edges->count; place++) {
        int64_t edge = own->birth_vertex << PHL_PLACE_BITS | place;
        int64_t at = phl_first_keyed(loops->deaths, loops->count, (uint64_t)edge);
        bool is_paired = at < loops->count && loops->deaths[at].key == (uint64_t)edge;
        int64_t death = is_paired ? loops->deaths[at].item : PHL_NO_CELL;
        if (death == PHL_NO_CELL || !precedes(own, phl_saddle_vertex(death), own->death_vertex,
                                              own->request->death_height)) {
            found = (phl_cell_pair){edge, death};
            candidates++;
        }
    }
    return candidates == 1 ? found : (phl_cell_pair){PHL_NO_CELL, PHL_NO_CELL};
}

static bool dies_at_own_voxel(const tracer *own, int64_t death) {
    return death != PHL_NO_CELL && phl_saddle_vertex(death) == own->death_vertex;
}

/* Likewise at the only critical square of the death voxel whose class is not born too soon. */
static phl_cell_pair pair_by_death(const tracer *own) {
    const phl_loop_pairs *loops = &own->finder.loops;
    phl_cell_pair found = {PHL_NO_CELL, PHL_NO_CELL};
    int candidates = 0;
    for (int64_t i = 0; i < loops->count; i++) {
        phl_cell_pair pair = {(int64_t)loops->deaths[i].key, loops->deaths[i].item};
        if (dies_at_own_voxel(own, pair.death) &&
            !precedes(own, phl_saddle_vertex(pair.birth), own->birth_vertex,
                      own->request->birth_height)) {
            found = pair;
            candidates++;
        }
    }
    return candidates == 1 ? found : (phl_cell_pair){PHL_NO_CELL, PHL_NO_CELL};
}

static bool tighten(tracer *own, phl_cell_pair cells, phl_error *error) {
    const phl_window_request *request = own->request;
    phl_voxel_shape *loop = &own->result->shape;
    double level = phl_past_noise(&own->finder, request->birth_height, request->death_height);
    if (!dies_at_own_voxel(own, cells.death) ||
        height_of(own, phl_saddle_vertex(cells.birth)) > level) {
        return true;
    }
    bool ok = phl_tight_cycle(&own->finder.annotator, cells.death, level, loop, error);
    for (int64_t i = 0; ok && i < loop->count; i++) {
        mark_near_cuts(own, phl_vertex_at(&own->finder.padded, loop->voxels[i]), ROOM_TO_TIGHTEN,
                       own->result->grows);
    }
    return ok;
}

static bool trace_loop(tracer *own, phl_error *error) {
    phl_window_result *result = own->result;
    if (!phl_prepare_loops(&own->finder, true, error)) {
        return false;
    }
    phl_cell_pair by_birth = pair_by_birth(own);
    bool at_birth = own->request->noise == 0 || own->request->pair.death_cell == PHL_NO_CELL;
    bool ok;
    if (at_birth && by_birth.birth != PHL_NO_CELL) {
        ok = phl_shortest_loop(&own->finder.search, by_birth.birth, &result->shape, error);
        search_met_cut(own);
    } else {
        ok = tighten(own, dies_at_own_voxel(own, by_birth.death) ? by_birth : pair_by_death(own),
                     error);
    }
    if (result->shape.count == 0) {
        result->extent = PHL_NOT_FOUND;
        grow_all_ways(own);
    }
    return ok;
}

static bool trace(tracer *own, phl_error *error) {
    const phl_window_request *request = own->request;
    phl_shape_finder *finder = &own->finder;
    bool any_cut = false;
    for (int axis = 0; axis < PHL_WINDOW_AXES; axis++) {
        if (is_cut(&own->window->spans[axis])) {
            own->axes[axis] = phl_padded_axis(own->window, &finder->padded, axis);
            any_cut = true;
        }
    }
    own->birth_vertex = vertex_of(own, request->pair.birth_cell);
    own->death_vertex = vertex_of(own, request->pair.death_cell);
    own->result->shape.kind = request->kind;
    if (request->kind == PHL_COMPONENT || request->kind == PHL_CAVITY) {
        return trace_solid(own, error);
    }
    if (!any_cut) {
        finder->count = 1;
        return phl_find_shape(finder, 0, &own->result->shape, error);
    }
    return (request->kind == PHL_PATH ? trace_path : trace_loop)(own, error);
}

bool phl_trace_in_window(const phl_slab_field *whole, phl_field_window *window,
                         const phl_window_request *request, phl_window_result *result,
                         phl_error *error) {
    *result = (phl_window_result){0};
    tracer own = {.whole = whole,
                  .window = window,
                  .request = request,
                  .result = result,
                  .finder = {.noise = request->noise,
                             .paths = true,
                             .degrees = &request->degree,
                             .pairs = &request->pair,
                             .search.padded = &own.finder.padded}};
    /* No search enters what it has seen already. */
    bool ok =
        phl_window_keys_create(whole, window, &own.finder.padded, &own.finder.search.seen, error);
    own.finder.field = window->field;
    ok = ok && trace(&own, error);
    for (int64_t i = 0; ok && i < result->shape.count; i++) {
        result->shape.voxels[i] = phl_voxel_of_whole(whole, window, result->shape.voxels[i]);
    }
    phl_shape_finder_free(&own.finder);
    return ok;
}
