/* Repeats the reduction of the triangle's column, and stops once its pivot is present. The matrix
 * has no rows for the spanning tree, whose edges follow from the rest being part of a cycle. */
#include "simplicial/shape/flow.h"

#include <assert.h>

typedef struct flow {
    phl_tracer *tracer;
    phl_heap column; /* over Z/2, with the last row first */
    phl_heap odd;    /* the vertices on an odd number of the edges so far, the deepest first */
    phl_heap edges;  /* a list */
} flow;

static bool flip_row(flow *work, int32_t row) {
    return row == PHL_NO_ROW ||
           phl_heap_push(&work->column, (phl_keyed){~(uint64_t)row, row}, work->tracer->error);
}

static bool flip_vertex_at(flow *work, int32_t end) {
    const phl_tracer *tracer = work->tracer;
    int32_t vertex = phl_vertex_at_end(&tracer->alpha->complex, end);
    phl_keyed entry = {~(uint64_t)tracer->adjacency->tree[vertex].depth, vertex};
    return phl_heap_push(&work->odd, entry, tracer->error);
}

static bool keep_edge(flow *work, int32_t edge) {
    return phl_heap_append(&work->edges, (phl_keyed){0, edge}, work->tracer->error);
}

static int32_t edge_between(const phl_tracer *tracer, phl_piece from, phl_piece to) {
    const phl_adjacency *adjacency = tracer->adjacency;
    for (int64_t i = adjacency->starts[from.simplex];; i++) {
        assert(i < adjacency->starts[from.simplex + 1]);
        phl_piece other = phl_follow_edge(tracer, from, adjacency->incident[i]);
        if (phl_are_same_copy(&other, &to)) {
            return adjacency->incident[i] / 2;
        }
    }
}

static bool reduce_column(flow *work, double time) {
    const phl_alpha *alpha = work->tracer->alpha;
    bool ok = true;
    for (phl_keyed pivot; ok && phl_heap_pop_pivot(&work->column, &pivot);) {
        int32_t edge = alpha->pairing.row_edges[pivot.item];
        if (alpha->complex.level[1].values[edge] <= time) {
            ok = keep_edge(work, edge) && flip_vertex_at(work, 2 * edge) &&
                 flip_vertex_at(work, 2 * edge + 1);
            continue;
        }
        assert(phl_is_pivot(&alpha->pairing.reduction, (int32_t)pivot.item));
        int32_t count;
        const int32_t *above =
            phl_rows_above(&alpha->pairing.reduction, (int32_t)pivot.item, &count);
        for (int32_t i = 0; ok && i < count; i++) {
            ok = flip_row(work, above[i]);
        }
    }
    return ok;
}

static bool close_along_tree(flow *work) {
    bool ok = true;
    for (phl_keyed vertex; ok && phl_heap_pop_pivot(&work->odd, &vertex);) {
        phl_tree_node node = work->tracer->adjacency->tree[vertex.item];
        assert(node.depth > 1); /* odd vertices come in twos, so a root is never left over */
        ok = keep_edge(work, node.parent_end / 2) && flip_vertex_at(work, node.parent_end);
    }
    return ok;
}

bool phl_trace_flow(phl_tracer *tracer, const phl_piece corners[3], double time) {
    flow work = {.tracer = tracer};
    bool ok = true;
    for (int i = 0; ok && i < 3; i++) {
        int32_t edge = edge_between(tracer, corners[i], corners[(i + 1) % 3]);
        ok = flip_row(&work, tracer->alpha->pairing.rows[edge]);
    }
    ok = ok && reduce_column(&work, time) && close_along_tree(&work) &&
         phl_trace_edges_near(tracer, corners[0], &work.edges);
    free(work.column.entries);
    free(work.odd.entries);
    free(work.edges.entries);
    return ok;
}
