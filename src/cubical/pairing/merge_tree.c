/* A node whose first arc leads to an elder dies there, whatever happens elsewhere. Rounds of this
 * rule need no sorting, visit memory in order, and each contract the graph. When they stop paying,
 * union-find takes the other arcs in order, as in Edelsbrunner, Letscher and Zomorodian (2002). */
#include "cubical/pairing/merge_tree.h"

#include <assert.h>

#include "base/cpu.h"
#include "base/heap.h"

enum { RECENT_BITS = 11, LOOK_AHEAD = 32, FEW_ARCS = 4096, CROWDED = 3 };

/* A node's first arc: its key, and the node at its other end above the 32 bits of its saddle. */
typedef struct first_arc {
    uint64_t key, other_and_saddle;
} first_arc;

typedef struct merger {
    phl_merge_graph graph;
    uint8_t *kinds;
    uint32_t *saddles;

    /* For each living node: */
    uint32_t *names; /* its index in the caller's graph */
    first_arc *firsts;
    uint32_t *links; /* the node that it has merged into, or itself */
} merger;

static inline uint64_t choose(bool condition, uint64_t yes, uint64_t no) {
    return no ^ ((yes ^ no) & -(uint64_t)condition);
}

/* The passes below read at random near a front that moves through memory. The processor does not
 * foresee that, so they ask for what they will need at this later index. */
static inline int64_t ahead_of(int64_t index, int64_t count) {
    return PHL_MIN(index + LOOK_AHEAD, count - 1);
}

static inline uint32_t later_end(phl_arc arc) {
    return PHL_MAX(arc.ends[0], arc.ends[1]);
}

static inline bool is_elder(const uint64_t *keys, uint32_t node, uint32_t other) {
    return phl_comes_before((phl_keyed){keys[node], node}, (phl_keyed){keys[other], other});
}

/* Not phl_find_root, whose nodes end at 2^31. */
static inline uint32_t find_root(uint32_t *links, uint32_t node) {
    node = links[links[links[node]]]; /* usually far enough, and free of branches */
    while (links[node] != node) {
        node = links[node] = links[links[node]];
    }
    return node;
}

static inline void record_pair(const merger *state, uint32_t node, uint64_t key, uint32_t saddle,
                               bool dies) {
    const phl_merge_graph *graph = &state->graph;
    bool later = (graph->node_keys[node] ^ key) >> graph->tie_bits != 0;
    uint32_t name = state->names[node];
    assert(state->kinds[name] == PHL_ESSENTIAL_PAIR); /* a node dies once, and after its birth */
    assert(!dies || graph->node_keys[node] <= key);
    state->saddles[name] = saddle;
    state->kinds[name] = (uint8_t)(dies + (dies & later));
}

static void forget_first_arcs(first_arc *firsts, int64_t count) {
    for (int64_t node = 0; node < count; node++) {
        firsts[node] = (first_arc){UINT64_MAX, (uint64_t)node << 32};
    }
}

/* Makes the arc the first of either end, unless it is a loop or that end has an earlier one. */
static inline void offer_arc(first_arc *firsts, phl_arc arc, uint64_t key) {
    key |= -(uint64_t)(arc.ends[0] == arc.ends[1]);
    for (int end = 0; end < 2; end++) {
        first_arc *first = &firsts[arc.ends[end]];
        first->other_and_saddle =
            choose(key < first->key, (uint64_t)arc.ends[1 - end] << 32 | arc.saddle,
                   first->other_and_saddle);
        first->key = PHL_MIN(key, first->key);
    }
}

static void find_first_arcs(const merger state) {
    const phl_merge_graph *graph = &state.graph;
    forget_first_arcs(state.firsts, graph->node_count);
    for (int64_t i = 0; i < graph->arc_count; i++) {
        __builtin_prefetch(&state.firsts[later_end(graph->arcs[ahead_of(i, graph->arc_count)])]);
        offer_arc(state.firsts, graph->arcs[i], graph->arc_keys[i]);
    }
}

static void follow_first_arcs(const merger state) {
    const phl_merge_graph *graph = &state.graph;
    for (uint32_t node = 0; node < graph->node_count; node++) {
        first_arc first = state.firsts[node],
                  ahead = state.firsts[ahead_of(node, graph->node_count)];
        __builtin_prefetch(&graph->node_keys[ahead.other_and_saddle >> 32]);
        uint32_t other = (uint32_t)(first.other_and_saddle >> 32);
        bool dies = is_elder(graph->node_keys, other, node);
        state.links[node] = (uint32_t)choose(dies, other, node);
        record_pair(&state, node, first.key, (uint32_t)first.other_and_saddle, dies);
    }
}

/* Numbers the living nodes, and links each node to the number of its root. Returns their count.
 * The first arcs serve as scratch. */
static uint32_t renumber(const merger state) {
    uint32_t *links = state.links, *numbers = (uint32_t *)state.firsts, living = 0;
    for (uint32_t node = 0; node < state.graph.node_count; node++) {
        numbers[node] = living;
        state.graph.node_keys[living] = state.graph.node_keys[node];
        state.names[living] = state.names[node];
        living += links[node] == node;
    }
    for (uint32_t node = 0; node < state.graph.node_count; node++) {
        __builtin_prefetch(&links[links[ahead_of(node, state.graph.node_count)]]);
        links[node] = find_root(links, node);
    }
    for (uint32_t node = 0; node < state.graph.node_count; node++) {
        links[node] = numbers[links[node]];
    }
    return living;
}

/* Moves the arcs to their ends' new numbers and drops the loops. In a crowded graph it also drops
 * most parallel arcs: they lie close together, so a small cache finds them. */
PHL_INLINE int64_t move_arcs(const merger state, bool crowded) {
    struct {
        uint64_t ends, key;
    } recent[1 << RECENT_BITS];
    memset(recent, 0, crowded ? sizeof recent : 0);
    phl_arc *arcs = state.graph.arcs;
    uint64_t *keys = state.graph.arc_keys;
    int64_t kept = 0;
    for (int64_t i = 0, count = state.graph.arc_count; i < count; i++) {
        __builtin_prefetch(&state.links[later_end(arcs[ahead_of(i, count)])]);
        uint32_t one = state.links[arcs[i].ends[0]], other = state.links[arcs[i].ends[1]];
        uint64_t key = keys[i], rival = UINT64_MAX;
        if (crowded) {
            uint64_t ends = (uint64_t)(one + other) << 32 | PHL_MIN(one, other);
            uint64_t slot = ends * 0x9E3779B97F4A7C15ULL >> (64 - RECENT_BITS);
            rival = recent[slot].key | -(uint64_t)(recent[slot].ends != ends);
            recent[slot].ends = ends;
            recent[slot].key = PHL_MIN(key, rival);
        }
        arcs[kept] = (phl_arc){{one, other}, arcs[i].saddle};
        keys[kept] = key;
        kept += (one != other) & ((key < rival) | (rival == UINT64_MAX));
    }
    return kept;
}

static phl_merge_graph contract(const merger state) {
    phl_merge_graph graph = state.graph;
    graph.node_count = renumber(state);
    int64_t arcs_left = graph.arc_count - (state.graph.node_count - graph.node_count);
    graph.arc_count =
        arcs_left > CROWDED * graph.node_count ? move_arcs(state, true) : move_arcs(state, false);
    return graph;
}

static bool merge_in_order(const merger *state, phl_error *error) {
    const phl_merge_graph *graph = &state->graph;
    phl_keyed *order;
    if (!PHL_NEW(order, graph->arc_count, error)) {
        return false;
    }
    for (int64_t i = 0; i < graph->arc_count; i++) {
        order[i] = (phl_keyed){graph->arc_keys[i], i};
    }
    for (uint32_t node = 0; node < graph->node_count; node++) {
        state->links[node] = node;
    }
    bool ok = phl_sort_keyed(order, graph->arc_count, error);
    for (int64_t i = 0; ok && i < graph->arc_count; i++) {
        __builtin_prefetch(&graph->arcs[order[ahead_of(i, graph->arc_count)].item]);
        const uint32_t *ends = graph->arcs[order[i].item].ends;
        uint32_t one = find_root(state->links, ends[0]), other = find_root(state->links, ends[1]);
        if (one != other) {
            uint32_t younger = is_elder(graph->node_keys, one, other) ? other : one;
            state->links[younger] = one ^ other ^ younger;
            record_pair(state, younger, order[i].key, graph->arcs[order[i].item].saddle, true);
        }
    }
    free(order);
    return ok;
}

bool phl_merge_tree(phl_merge_graph graph, uint8_t *kinds, uint32_t *saddles, phl_error *error) {
    merger state = {.graph = graph, .kinds = kinds, .saddles = saddles};
    bool ok = PHL_NEW(state.names, graph.node_count, error) &&
              PHL_NEW(state.firsts, graph.node_count, error) &&
              PHL_NEW(state.links, graph.node_count, error);
    for (uint32_t node = 0; ok && node < graph.node_count; node++) {
        state.names[node] = node;
        kinds[node] = PHL_ESSENTIAL_PAIR;
    }
    for (bool shrinking = ok; shrinking && state.graph.arc_count > FEW_ARCS;) {
        int64_t before = state.graph.arc_count;
        find_first_arcs(state);
        follow_first_arcs(state);
        state.graph = contract(state);
        shrinking = state.graph.arc_count < before - before / 8;
    }
    free(state.firsts);
    ok = ok && merge_in_order(&state, error);
    free(state.names);
    free(state.links);
    return ok;
}
