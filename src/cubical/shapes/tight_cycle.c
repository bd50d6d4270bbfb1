/* The boundary of the death cell flows down to the level, and is then shortened within its class.
 * The shortest cycle of a class is NP-hard to find, so this is a local search. Each round takes a
 * region around the cycle, and searches it breadth-first from one root after another. A state is a
 * voxel and the annotation of the way there, as in the covering graph of Busaryev et al. (2012), so
 * two states of one voxel close a loop of known class. The best loops then replace the cycle's. */
#include "cubical/shapes/tight_cycle.h"

#include "cubical/shapes/loop_pool.h"

/* A round's limits grow with the length of the cycle, and not with the grid. */
enum {
    LEAST_REGION = 4096,
    REGION_PER_STEP = 128,
    FIRST_ROUND_DIVISOR = 8,
    WORK_PER_NODE = 12, /* in arcs followed */
    STATES_PER_NODE = 2,
    MOST_ROUNDS = 16,
    ROOTS_PER_LOOP = 2
};

typedef struct state {
    uint64_t annotation;
    int32_t node, depth;
    int32_t parent, arc; /* the state before, and the arc from its node */
    int32_t next;        /* of the same node */
} state;

typedef struct cycle_search {
    phl_voxel_graph graph;
    phl_loop_pool pool;
    phl_walks loops; /* the cycle */
    int32_t length, round;
    int64_t work_left;

    int64_t region_count, region_capacity, state_count, state_capacity;
    int32_t *region; /* by distance from the cycle */
    state *states;
} cycle_search;

static int32_t total_length(const phl_walks *loops) {
    int32_t length = 0;
    for (int64_t place = 0; place < loops->count; place = phl_next_walk(loops, place)) {
        length += phl_walk_at(loops, place).length;
    }
    return length;
}

static bool in_region(const cycle_search *search, int32_t node) {
    return search->graph.nodes[node].region == search->round;
}

static bool add_to_region(cycle_search *search, int32_t node, uint64_t potential,
                          uint64_t loop_class, phl_error *error) {
    if (in_region(search, node)) {
        return true;
    }
    if (!PHL_RESERVE(search->region, search->region_capacity, search->region_count + 1, error)) {
        return false;
    }
    search->region[search->region_count++] = node;
    phl_voxel_node *added = &search->graph.nodes[node];
    added->region = search->round;
    added->potential = potential;
    added->loop_class = loop_class;
    return phl_open_node(&search->graph, node, error);
}

/* The first round only takes out the slack, which often is most of the length. */
static int64_t region_limit(const cycle_search *search) {
    int64_t limit = LEAST_REGION + (int64_t)REGION_PER_STEP * search->length;
    return search->round == 1 ? limit / FIRST_ROUND_DIVISOR : limit;
}

static bool grow_region(cycle_search *search, phl_error *error) {
    const phl_voxel_graph *graph = &search->graph;
    const phl_walks *loops = &search->loops;
    search->region_count = 0;
    bool ok = true;
    for (int64_t place = 0; place < loops->count; place = phl_next_walk(loops, place)) {
        phl_walk loop = phl_walk_at(loops, place);
        uint64_t loop_class = phl_class_of_walk(graph, loop), potential = 0;
        for (int32_t i = 0; ok && i < loop.length; i++) {
            phl_voxel_arc arc = graph->arcs[loop.arcs[i]];
            potential ^= arc.annotation;
            ok = add_to_region(search, arc.to, potential, loop_class, error);
        }
    }
    int64_t next = 0;
    for (int32_t distance = 0; distance < search->length / 2; distance++) {
        for (int64_t end = search->region_count;
             ok && next < end && search->region_count < region_limit(search); next++) {
            phl_voxel_node from = graph->nodes[search->region[next]];
            for (int32_t i = from.first_arc; ok && i < from.end_arc; i++) {
                ok = add_to_region(search, graph->arcs[i].to,
                                   from.potential ^ graph->arcs[i].annotation, from.loop_class,
                                   error);
            }
        }
    }
    return ok;
}

/* Offers the loop that two states of one node close, without the stem that their ways share. */
static bool close_loop(cycle_search *search, const state *one, const state *other,
                       phl_error *error) {
    uint64_t loop_class = one->annotation ^ other->annotation;
    int32_t length = one->depth + other->depth;
    if (length >= search->length || length >= phl_pool_length(&search->pool, loop_class)) {
        return true;
    }
    const state *states = search->states, *ways[2] = {one, other};
    while (ways[0] != ways[1]) {
        int deeper = ways[1]->depth > ways[0]->depth;
        ways[deeper] = &states[ways[deeper]->parent];
    }
    const state *fork = ways[0];
    search->work_left -= length;
    length -= 2 * fork->depth;
    int32_t *arcs = phl_pool_replace(&search->pool, loop_class, fork->node, length, error);
    if (arcs == NULL) {
        return false;
    }
    for (; one != fork; one = &states[one->parent]) {
        arcs[one->depth - fork->depth - 1] = one->arc;
    }
    for (; other != fork; other = &states[other->parent]) {
        arcs[length - (other->depth - fork->depth)] = phl_reverse_arc(&search->graph, other->arc);
    }
    return true;
}

/* A node keeps only its first few states, and those whose way runs beside the cycle. The latter let
 * a loop tighten however many other holes it passes. */
static bool arrive(cycle_search *search, state fresh, phl_error *error) {
    phl_voxel_node *node = &search->graph.nodes[fresh.node];
    int count = 0;
    for (int32_t at = node->state; at != PHL_NO_NODE; at = search->states[at].next, count++) {
        if (search->states[at].annotation == fresh.annotation) {
            return true;
        }
    }
    bool ok = true;
    for (int32_t at = node->state; ok && at != PHL_NO_NODE; at = search->states[at].next) {
        ok = close_loop(search, &fresh, &search->states[at], error);
    }
    uint64_t detour = fresh.annotation ^ node->potential;
    if (!ok || (count >= STATES_PER_NODE && detour != 0 && detour != node->loop_class)) {
        return ok;
    }
    if (!PHL_RESERVE(search->states, search->state_capacity, search->state_count + 1, error)) {
        return false;
    }
    fresh.next = node->state;
    node->state = (int32_t)search->state_count;
    search->states[search->state_count++] = fresh;
    return true;
}

/* The root then leaves the region, as all loops through it have been seen. */
static bool search_from(cycle_search *search, int32_t root, phl_error *error) {
    if (search->work_left <= 0 || !in_region(search, root)) {
        return true;
    }
    phl_voxel_node *nodes = search->graph.nodes;
    search->state_count = 0;
    bool ok = arrive(search, (state){.annotation = nodes[root].potential, .node = root}, error);
    for (int32_t at = 0; ok && at < search->state_count; at++) {
        state from = search->states[at];
        if (2 * from.depth + 1 >= search->length) {
            break;
        }
        search->work_left -= nodes[from.node].end_arc - nodes[from.node].first_arc;
        for (int32_t i = nodes[from.node].first_arc; ok && i < nodes[from.node].end_arc; i++) {
            phl_voxel_arc arc = search->graph.arcs[i];
            state fresh = {from.annotation ^ arc.annotation, arc.to, from.depth + 1, at, i, 0};
            ok = !in_region(search, arc.to) || arrive(search, fresh, error);
        }
    }
    for (int64_t at = 0; at < search->state_count; at++) {
        nodes[search->states[at].node].state = PHL_NO_NODE;
    }
    nodes[root].region = 0;
    return ok;
}

static bool has_annotated_arc(const cycle_search *search, int32_t node) {
    const phl_voxel_graph *graph = &search->graph;
    for (int32_t i = graph->nodes[node].first_arc; i < graph->nodes[node].end_arc; i++) {
        if (graph->arcs[i].annotation != 0 && in_region(search, graph->arcs[i].to)) {
            return true;
        }
    }
    return false;
}

/* The first roots lie on the cycle. Every loop but a boundary has an annotated arc, so the ends of
 * those arcs make the search complete, if the work lasts. */
static bool search_region(cycle_search *search, phl_error *error) {
    const phl_walks *loops = &search->loops;
    search->work_left = WORK_PER_NODE * region_limit(search);
    bool ok = true;
    for (int root = 0; root < ROOTS_PER_LOOP; root++) {
        for (int64_t place = 0; ok && place < loops->count; place = phl_next_walk(loops, place)) {
            phl_walk loop = phl_walk_at(loops, place);
            int64_t along = (2 * root + 1) * (int64_t)loop.length / (2 * ROOTS_PER_LOOP);
            ok = search_from(search, search->graph.arcs[loop.arcs[along]].to, error);
        }
    }
    for (int64_t i = 0; ok && i < search->region_count && search->work_left > 0; i++) {
        ok = !has_annotated_arc(search, search->region[i]) ||
             search_from(search, search->region[i], error);
    }
    return ok;
}

static int64_t voxel_on(const phl_voxel_graph *graph, phl_walk loop, int32_t step) {
    int32_t node = graph->arcs[loop.arcs[step % loop.length]].to;
    return phl_voxel_at(graph->annotator->edges.padded, graph->nodes[node].vertex);
}

/* A loop that runs over a plate starts where it leaves it. */
static void write_loop(const phl_voxel_graph *graph, phl_walk loop, phl_voxel_shape *shape) {
    int32_t first = 0;
    while (first < loop.length && voxel_on(graph, loop, first) != PHL_NO_CELL) {
        first++;
    }
    for (int32_t step = first; step < first + loop.length; step++) {
        shape->voxels[shape->count] = voxel_on(graph, loop, step);
        shape->count += shape->voxels[shape->count] != PHL_NO_CELL;
    }
}

static bool write_cycle(const cycle_search *search, phl_voxel_shape *shape, phl_error *error) {
    const phl_walks *loops = &search->loops;
    if (!PHL_NEW(shape->voxels, loops->count, error)) {
        return false;
    }
    int64_t written = 0;
    for (int64_t place = 0; place < loops->count; place = phl_next_walk(loops, place)) {
        int64_t first = shape->count;
        write_loop(&search->graph, phl_walk_at(loops, place), shape);
        if (shape->count > first) {
            shape->voxels[shape->count++] = shape->voxels[first];
            written++;
        }
    }
    shape->count -= written == 1; /* a single loop needs no mark at its end */
    return true;
}

bool phl_tight_cycle(phl_annotator *annotator, int64_t death, double level, phl_voxel_shape *shape,
                     phl_error *error) {
    cycle_search search = {.graph = {.annotator = annotator, .level = level}};
    phl_edge_list cycle = {0};
    bool ok = phl_annotate_pair(annotator, death, level, &cycle, error) &&
              phl_split_cycle(&search.graph, &cycle, &search.loops, error);
    while (ok && search.round < MOST_ROUNDS &&
           (search.round < 2 || total_length(&search.loops) < search.length)) {
        search.round++;
        search.length = total_length(&search.loops);
        ok = phl_pool_offer(&search.pool, &search.graph, &search.loops, error) &&
             grow_region(&search, error) && search_region(&search, error) &&
             phl_pool_exchange(&search.pool, &search.graph, &search.loops, error);
    }
    ok = ok && write_cycle(&search, shape, error);
    free(cycle.items);
    free(search.loops.items);
    free(search.region);
    free(search.states);
    phl_loop_pool_free(&search.pool);
    phl_voxel_graph_free(&search.graph);
    return ok;
}
