#include "cubical/bricks/brick.h"

#include "cubical/bricks/reduce.h"
#include "cubical/pairing/gradient_paths.h"

/* The lattice's name for a vertex, and the axes along which it lies in the brick's high cuts. The
 * cells in those belong to the neighbour. */
typedef struct located_vertex {
    phl_keyed cell;
    unsigned high_cuts;
} located_vertex;

static inline located_vertex locate(const phl_brick *brick, int64_t vertex) {
    const phl_padded_grid *padded = &brick->padded;
    int64_t z = phl_divide(vertex, padded->inverse_stride[2]),
            rest = vertex - z * padded->stride[2];
    int64_t y = phl_divide(rest, padded->inverse_stride[1]);
    const int64_t layers[] = {rest - y * padded->stride[1], y, z};
    located_vertex found = {{phl_lattice_key(brick, vertex), 0}, 0};
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        found.cell.item += brick->vertex_parts[axis][layers[axis]] << PHL_CELL_BITS;
        found.high_cuts |=
            (brick->cuts >> (2 * axis + 1) & (layers[axis] == padded->size[axis] - 2)) << axis;
    }
    return found;
}

/* Also gives each node of the merge graph its place among the extrema. */
static bool list_extrema(const phl_brick *brick, const phl_gradient *gradient, phl_slope slope,
                         phl_morse_complex *complex, uint32_t *places, phl_error *error) {
    const phl_bit_set *set = &gradient->extrema[slope];
    phl_keyed *order = NULL;
    bool ok = PHL_NEW(complex->extrema[slope], set->count + 1, error) &&
              PHL_NEW(order, set->count, error);
    for (int64_t block = 0, rank = 0; ok && block < phl_set_block_count(set); block++) {
        int64_t vertices[PHL_BLOCK_ROOM];
        for (int i = 0, count = phl_set_list(set, block, brick->padded.simd, vertices); i < count;
             i++, rank++) {
            order[rank] = (phl_keyed){phl_vertex_key(&brick->padded, vertices[i]),
                                      vertices[i] << 32 | phl_node_of_rank(gradient, slope, rank)};
        }
    }
    ok = ok && phl_sort_keyed(order, set->count, error);
    for (int64_t i = 0; ok && i < set->count; i++) {
        located_vertex at = locate(brick, order[i].item >> 32);
        /* A vertex on a cut can have a critical cube on each side. */
        at.cell.item += slope == PHL_ASCENDING ? at.high_cuts : 0;
        complex->extrema[slope][i] = at.cell;
        places[(uint32_t)order[i].item] = (uint32_t)i;
    }
    if (ok) {
        places[0] = (uint32_t)set->count;
        complex->extrema[slope][set->count] = PHL_OUTER_MAXIMUM;
        complex->extremum_counts[slope] = set->count + (slope == PHL_ASCENDING);
    }
    free(order);
    return ok;
}

/* Both sides of a cut have its edges as rows and its squares as half arcs. One side has the edges'
 * arcs and the squares' columns. */
PHL_INLINE phl_complex_saddle describe_saddle(const phl_brick_worker *worker,
                                              const phl_gradient *gradient, phl_slope slope,
                                              int64_t item, const uint32_t ends[2]) {
    int64_t vertex = phl_saddle_vertex(item);
    int number = phl_saddles_at(gradient, slope, vertex)->cells[phl_saddle_place(item)];
    located_vertex at = locate(&worker->brick, vertex);
    bool loops = worker->pairs.work->plan->needs.loops;
    phl_complex_saddle saddle = {at.cell,
                                 {ends[0], ends[1]},
                                 (uint32_t)(vertex << PHL_CELL_BITS | number),
                                 loops ? 0 : PHL_ABSENT};
    if (slope == PHL_DESCENDING) {
        saddle.cell.item += number;
        if ((at.high_cuts & ~(1U << number / 2)) != 0) {
            saddle.ends[0] = saddle.ends[1] = PHL_ABSENT;
        }
    } else {
        bool on_cut = gradient->padded->states[vertex] >= PHL_FIRST_CUT_STATE;
        saddle.cell.item += on_cut ? number : phl_saddle_place(item);

        saddle.length = (at.high_cuts & 4U >> number / 4) != 0 ? PHL_ABSENT : saddle.length;
    }
    return saddle;
}

PHL_INLINE bool list_slope(const phl_brick_worker *worker, phl_gradient *gradient, phl_slope slope,
                           phl_morse_complex *complex, phl_error *error) {
    phl_saddles saddles = {0};
    phl_merge_graph graph = {0};
    uint32_t *places = NULL;
    phl_keyed *order = NULL;
    bool ok = phl_list_saddles(gradient, slope, &saddles, error) &&
              phl_set_number(&gradient->extrema[slope], error) &&
              phl_trace_gradient_paths(gradient, slope, &saddles, &graph, error) &&
              PHL_NEW(places, graph.node_count, error) &&
              list_extrema(&worker->brick, gradient, slope, complex, places, error) &&
              PHL_NEW(order, saddles.count, error) &&
              PHL_NEW(complex->saddles[slope], saddles.count, error);
    for (int64_t i = 0; ok && i < saddles.count; i++) {
        int64_t arc = slope == PHL_DESCENDING ? i : saddles.count - 1 - i;
        order[i] =
            (phl_keyed){slope == PHL_DESCENDING ? graph.arc_keys[arc] : ~graph.arc_keys[arc], arc};
    }
    ok = ok && phl_sort_keyed(order, saddles.count, error);
    for (int64_t i = 0; ok && i < saddles.count; i++) {
        phl_arc arc = graph.arcs[order[i].item];
        const uint32_t ends[] = {places[arc.ends[0]], places[arc.ends[1]]};
        complex->saddles[slope][i] =
            describe_saddle(worker, gradient, slope, saddles.items[arc.saddle], ends);
    }
    complex->saddle_counts[slope] = saddles.count;
    free(saddles.items);
    free(graph.node_keys);
    free(graph.arc_keys);
    free(graph.arcs);
    free(places);
    free(order);
    return ok;
}

bool phl_reduce_brick(phl_brick_worker *worker, const phl_brick_source *source, phl_brick_box box,
                      phl_remainder *remainder, phl_error *error) {
    const phl_brick_plan *plan = source->plan;
    phl_brick *brick = &worker->brick;
    phl_gradient gradient = {0};
    phl_morse_complex complex = {.box = box};
    bool ok = phl_brick_load(brick, source, box, error) &&
              phl_gradient_create(&gradient, &brick->padded, brick->cuts, error) &&

              (!plan->needs.slope[PHL_DESCENDING] ||
               list_slope(worker, &gradient, PHL_DESCENDING, &complex, error)) &&
              (!plan->needs.slope[PHL_ASCENDING] ||
               list_slope(worker, &gradient, PHL_ASCENDING, &complex, error)) &&
              phl_reduce_complex(
                  &complex, phl_flow_columns(&worker->flow, &gradient, worker->pairs.work->memory),
                  &worker->pairs, remainder, error);
    phl_morse_complex_free(&complex);
    phl_gradient_free(&gradient);
    return ok;
}
