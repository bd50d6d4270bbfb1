#include "cubical/shapes/voxel_graph.h"

#include "cubical/filtration/keys.h"

/* Through faces, then edges, then corners, so that ties go to the shorter step. */
static const uint8_t moves[PHL_NEIGHBOURS - 1] = {
    12, 14, 10, 16, 4, 22, 9, 11, 15, 17, 3, 5, 21, 23, 1, 7, 19, 25, 0, 2, 6, 8, 18, 20, 24, 26};

int32_t *phl_add_walk(phl_walks *walks, int32_t start, int32_t length, phl_error *error) {
    if (!PHL_RESERVE(walks->items, walks->capacity, walks->count + PHL_WALK_HEAD + length, error)) {
        return NULL;
    }
    int32_t *items = walks->items + walks->count;
    walks->count += PHL_WALK_HEAD + length;
    items[0] = start;
    items[1] = length;
    return items + PHL_WALK_HEAD;
}

bool phl_copy_walk(phl_walks *walks, phl_walk walk, phl_error *error) {
    int32_t *arcs = phl_add_walk(walks, walk.start, walk.length, error);
    if (arcs != NULL) {
        memcpy(arcs, walk.arcs, (size_t)walk.length * sizeof *arcs);
    }
    return arcs != NULL;
}

uint64_t phl_class_of_walk(const phl_voxel_graph *graph, phl_walk walk) {
    uint64_t sum = 0;
    for (int32_t i = 0; i < walk.length; i++) {
        sum ^= graph->arcs[walk.arcs[i]].annotation;
    }
    return sum;
}

static bool find_node(phl_voxel_graph *graph, int64_t vertex, int32_t *node, phl_error *error) {
    const int64_t *known = phl_map_find(&graph->node_of_vertex, (uint64_t)vertex);
    *node = (int32_t)(known != NULL ? *known : graph->node_count);
    if (known != NULL) {
        return true;
    }
    if (graph->node_count >= INT32_MAX / PHL_NEIGHBOURS) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "a loop is too long to tighten; use a noise of 0");
    }
    if (!PHL_RESERVE(graph->nodes, graph->node_capacity, graph->node_count + 1, error)) {
        return false;
    }
    graph->nodes[graph->node_count++] =
        (phl_voxel_node){.vertex = vertex, .place = PHL_NO_NODE, .state = PHL_NO_NODE};
    return phl_map_add(&graph->node_of_vertex, (uint64_t)vertex, *node, error);
}

/* The arc of an open node that makes this move. */
static int32_t arc_of_move(const phl_voxel_graph *graph, int32_t node, int move) {
    int32_t arc = graph->nodes[node].first_arc;
    while (graph->arcs[arc].move != move) {
        arc++;
    }
    return arc;
}

int32_t phl_reverse_arc(const phl_voxel_graph *graph, int32_t arc) {
    return arc_of_move(graph, graph->arcs[arc].to, phl_opposite_move(graph->arcs[arc].move));
}

bool phl_open_node(phl_voxel_graph *graph, int32_t node, phl_error *error) {
    if (graph->nodes[node].end_arc != 0) {
        return true;
    }
    phl_annotator *annotator = graph->annotator;
    const phl_padded_grid *padded = annotator->edges.padded;
    int move_count = padded->dual ? PHL_LENGTH(moves) : PHL_EDGES;
    int64_t vertex = graph->nodes[node].vertex, first = graph->arc_count;
    bool ok = PHL_RESERVE(graph->arcs, graph->arc_capacity, first + move_count, error);
    for (int i = 0; ok && i < move_count; i++) {
        int64_t next = phl_moved(&annotator->edges, vertex, moves[i]);
        if (phl_is_open_border(padded, next) ||
            phl_vertex_height(padded, annotator->field, next) > graph->level) {
            continue;
        }
        phl_voxel_arc *arc = &graph->arcs[graph->arc_count];
        *arc = (phl_voxel_arc){.move = moves[i]};
        ok = find_node(graph, next, &arc->to, error);
        if (ok && graph->nodes[arc->to].end_arc != 0) {
            arc->annotation =
                graph->arcs[phl_reverse_arc(graph, (int32_t)graph->arc_count)].annotation;
        } else if (ok) {
            ok = phl_annotate_step(annotator, vertex, moves[i], &arc->annotation, error);
        }
        graph->arc_count++;
    }
    graph->nodes[node].first_arc = (int32_t)first;
    graph->nodes[node].end_arc = (int32_t)graph->arc_count;
    return ok;
}

static bool flip(phl_voxel_graph *graph, int32_t arc, phl_error *error) {
    if (!phl_open_node(graph, graph->arcs[arc].to, error)) {
        return false;
    }
    bool odd = !graph->arcs[arc].odd;
    graph->arcs[arc].odd = graph->arcs[phl_reverse_arc(graph, arc)].odd = odd;
    return true;
}

static int32_t odd_arc(const phl_voxel_graph *graph, int32_t node) {
    for (int32_t arc = graph->nodes[node].first_arc; arc < graph->nodes[node].end_arc; arc++) {
        if (graph->arcs[arc].odd) {
            return arc;
        }
    }
    return PHL_NO_NODE;
}

/* Follows odd arcs, using them up, and cuts off a loop whenever the trail meets itself. Every node
 * has an even number of them, so the trail can only end where it began. */
static bool follow_trail(phl_voxel_graph *graph, int32_t start, phl_walks *trail, phl_walks *loops,
                         phl_error *error) {
    graph->nodes[start].place = 0;
    for (int32_t node = start, arc; (arc = odd_arc(graph, node)) != PHL_NO_NODE;) {
        if (!flip(graph, arc, error) ||
            !PHL_RESERVE(trail->items, trail->capacity, trail->count + 1, error)) {
            return false;
        }
        trail->items[trail->count++] = arc;
        node = graph->arcs[arc].to;
        int32_t place = graph->nodes[node].place;
        if (place == PHL_NO_NODE) {
            graph->nodes[node].place = (int32_t)trail->count;
            continue;
        }
        phl_walk loop = {node, (int32_t)trail->count - place, trail->items + place};
        for (int32_t i = 0; i < loop.length - 1; i++) {
            graph->nodes[graph->arcs[loop.arcs[i]].to].place = PHL_NO_NODE;
        }
        trail->count = place;
        if (phl_class_of_walk(graph, loop) != 0 && !phl_copy_walk(loops, loop, error)) {
            return false;
        }
    }
    graph->nodes[start].place = PHL_NO_NODE;
    return true;
}

static bool split_odd_arcs(phl_voxel_graph *graph, phl_walks *loops, phl_error *error) {
    phl_walks trail = {0}; /* bare arcs */
    bool ok = true;
    for (int32_t node = 0; ok && node < graph->node_count; node++) {
        ok = follow_trail(graph, node, &trail, loops, error);
    }
    free(trail.items);
    return ok;
}

bool phl_split_cycle(phl_voxel_graph *graph, const phl_edge_list *cycle, phl_walks *loops,
                     phl_error *error) {
    bool ok = true;
    for (int64_t i = 0; ok && i < cycle->count; i++) {
        int ends[2];
        phl_edge_ends(&graph->annotator->edges, cycle->items[i], ends);
        int32_t node;
        ok = find_node(graph, phl_edge_vertex(cycle->items[i]), &node, error) &&
             phl_open_node(graph, node, error);
        for (int end = 0; ok && end < 2; end++) {
            ok = ends[end] == PHL_STAY || flip(graph, arc_of_move(graph, node, ends[end]), error);
        }
    }
    return ok && split_odd_arcs(graph, loops, error);
}

bool phl_split_walks(phl_voxel_graph *graph, const phl_walks *walks, phl_walks *loops,
                     phl_error *error) {
    bool ok = true;
    for (int64_t place = 0; place < walks->count; place = phl_next_walk(walks, place)) {
        phl_walk walk = phl_walk_at(walks, place);
        for (int32_t i = 0; ok && i < walk.length; i++) {
            ok = flip(graph, walk.arcs[i], error);
        }
    }
    return ok && split_odd_arcs(graph, loops, error);
}

void phl_voxel_graph_free(phl_voxel_graph *graph) {
    free(graph->node_of_vertex.slots);
    free(graph->nodes);
    free(graph->arcs);
}
