#include "cubical/merge.h"

#include "base/memory.h"

typedef struct graph {
    phl_node *nodes;
    phl_arc *arcs;
    int64_t arc_count;
    const phl_keyed *saddles;
    uint64_t flip;
} graph;

static inline uint64_t saddle_key(const graph *state, uint32_t saddle) {
    return state->saddles[saddle].key ^ state->flip;
}

static inline uint32_t find_root(phl_node *nodes, uint32_t node) {
    node = nodes[nodes[node].parent].parent; /* usually far enough, and free of branches */
    while (nodes[node].parent != node) {
        node = nodes[node].parent = nodes[nodes[node].parent].parent;
    }
    return node;
}

static inline uint32_t younger(const graph *state, uint32_t one, uint32_t other) {
    uint64_t key = state->nodes[one].key ^ state->flip;
    uint64_t other_key = state->nodes[other].key ^ state->flip;
    return (key > other_key) | ((key == other_key) & (one > other)) ? one : other;
}

/* Moves the arcs to the living nodes, drops those that have become loops, and gives each node one
 * of its arcs' saddles. */
static void contract(graph *state) {
    int64_t kept = 0;
    for (int64_t i = 0; i < state->arc_count; i++) {
        phl_arc arc = state->arcs[i];
        arc.ends[0] = find_root(state->nodes, arc.ends[0]);
        arc.ends[1] = find_root(state->nodes, arc.ends[1]);
        state->arcs[kept] = arc;
        kept += arc.ends[0] != arc.ends[1];
    }
    state->arc_count = kept;
    for (int64_t i = kept - 1; i >= 0; i--) {
        const phl_arc *arc = &state->arcs[i];
        state->nodes[arc->ends[0]].saddle = state->nodes[arc->ends[1]].saddle = arc->saddle;
    }
}

/* A node whose first arc leads to an elder dies there, whatever happens elsewhere. Finding those
 * needs no sorting and visits memory in order. */
static void merge_locally(const graph *state) {
    for (int64_t i = 0; i < state->arc_count; i++) {
        phl_arc arc = state->arcs[i];
        uint64_t key = saddle_key(state, arc.saddle);
        for (int end = 0; end < 2; end++) {
            uint32_t first = state->nodes[arc.ends[end]].saddle;
            state->nodes[arc.ends[end]].saddle =
                key < saddle_key(state, first) ? arc.saddle : first;
        }
    }
    for (int64_t i = 0; i < state->arc_count; i++) {
        phl_arc arc = state->arcs[i];
        uint32_t young = younger(state, arc.ends[0], arc.ends[1]);
        uint32_t elder = arc.ends[0] ^ arc.ends[1] ^ young;
        phl_node *node = &state->nodes[young];
        node->parent ^= (node->parent ^ elder) & -(uint32_t)(node->saddle == arc.saddle);
    }
}

static bool merge_in_order(const graph *state, phl_error *error) {
    phl_keyed *order;
    if (!PHL_NEW(order, state->arc_count, error)) {
        return false;
    }
    for (int64_t i = 0; i < state->arc_count; i++) {
        order[i] = (phl_keyed){saddle_key(state, state->arcs[i].saddle), i};
    }
    bool ok = phl_sort_keyed(order, state->arc_count, error);
    for (int64_t i = 0; ok && i < state->arc_count; i++) {
        phl_arc arc = state->arcs[order[i].item];
        uint32_t one = find_root(state->nodes, arc.ends[0]);
        uint32_t other = find_root(state->nodes, arc.ends[1]);
        if (one != other) {
            uint32_t young = younger(state, one, other);
            state->nodes[young].parent = one ^ other ^ young;
            state->nodes[young].saddle = arc.saddle;
        }
    }
    free(order);
    return ok;
}

bool phl_merge(phl_node *nodes, phl_arc *arcs, int64_t arc_count, const phl_keyed *saddles,
               uint64_t flip, phl_error *error) {
    graph state = {nodes, arcs, arc_count, saddles, flip};
    contract(&state);
    for (bool shrinking = true; shrinking && state.arc_count > 0;) {
        int64_t before = state.arc_count;
        merge_locally(&state);
        contract(&state);
        shrinking = state.arc_count <= before - before / 4 - 1;
    }
    return merge_in_order(&state, error);
}
