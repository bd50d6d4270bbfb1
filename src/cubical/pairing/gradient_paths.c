#include "cubical/pairing/gradient_paths.h"

#include <assert.h>
#include <stdatomic.h>

#include "cubical/filtration/keys.h"

enum { BATCH = 256, WALKERS = 2 * BATCH, BLIND_ROUNDS = 2, SHORT_ROUNDS = 24, SHORTCUT_BITS = 4 };

typedef struct flow_field {
    const phl_gradient *gradient;
    phl_slope slope;
    const uint16_t *states;
    const uint8_t *moves;
    const phl_star_saddles *saddles;

    /* One vertex in each run of 16 remembers where its path ends, as the node plus 1, so that long
     * paths through channels and plateaus are not walked over and over. */
    _Atomic uint32_t *shortcuts;
} flow_field;

static inline int64_t step_from(const flow_field *flow, int64_t vertex) {
    return flow->gradient->offsets[flow->moves[flow->states[vertex]]];
}

static inline uint32_t node_at(const flow_field *flow, int64_t vertex) {
    uint32_t rank = phl_set_rank(&flow->gradient->extrema[flow->slope], vertex);
    uint32_t node = phl_node_of_rank(flow->gradient, flow->slope, rank);
    return flow->states[vertex] == PHL_OPEN_BORDER ? 0 : node;
}

/* The hash scatters the shortcuts, so that no straight path misses them all. */
static inline _Atomic uint32_t *shortcut_at(const flow_field *flow, int64_t vertex) {
    uint64_t run = (uint64_t)vertex >> SHORTCUT_BITS, hash = run * 0x9E3779B97F4A7C15ULL;
    uint64_t chosen = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93ULL >> (64 - SHORTCUT_BITS);
    return (run << SHORTCUT_BITS | chosen) == (uint64_t)vertex ? &flow->shortcuts[run] : NULL;
}

static uint32_t finish_long_walk(const flow_field *flow, int64_t start) {
    int64_t end = start, last_blank = -1;
    uint32_t known = 0;
    while (known == 0) {
        _Atomic uint32_t *shortcut = shortcut_at(flow, end);
        if (shortcut != NULL) {
            known = atomic_load_explicit(shortcut, memory_order_relaxed);
            last_blank = known == 0 ? end : last_blank;
        }
        int64_t step = step_from(flow, end);
        assert(step != 0 || flow->states[end] == PHL_OPEN_BORDER ||
               phl_set_has(&flow->gradient->extrema[flow->slope], end));
        known = step == 0 ? node_at(flow, end) + 1 : known;
        end += step;
    }
    for (int64_t vertex = start; last_blank >= 0; vertex += step_from(flow, vertex)) {
        _Atomic uint32_t *shortcut = shortcut_at(flow, vertex);
        if (shortcut != NULL) {
            atomic_store_explicit(shortcut, known, memory_order_relaxed);
        }
        last_blank = vertex == last_blank ? -1 : last_blank;
    }
    return known - 1;
}

static inline uint64_t key_at(const phl_padded_grid *padded, phl_slope slope, int64_t vertex) {
    return phl_vertex_key(padded, vertex) ^ (slope == PHL_DESCENDING ? 0 : UINT64_MAX);
}

/* Many walkers advance in turn, which hides their cache misses and needs no branch. Returns how
 * many are still on their way, and lists them. */
PHL_INLINE int walk_together(const flow_field *flow, int64_t *vertices, int count,
                             uint16_t *moving) {
    int moving_count = 0;
    for (int round = 0; round < BLIND_ROUNDS; round++) {
        for (int walker = 0; walker < count; walker++) {
            vertices[walker] += step_from(flow, vertices[walker]);
        }
    }
    for (int walker = 0; walker < count; walker++) {
        int64_t step = step_from(flow, vertices[walker]);
        vertices[walker] += step;
        moving[moving_count] = (uint16_t)walker;
        moving_count += step != 0;
    }
    for (int round = 0; round < SHORT_ROUNDS && moving_count > 0; round++) {
        int kept = 0;
        for (int i = 0; i < moving_count; i++) {
            uint16_t walker = moving[i];
            int64_t vertex = vertices[walker] + step_from(flow, vertices[walker]);
            int64_t step = step_from(flow, vertex);
            vertices[walker] = vertex + step;
            moving[kept] = walker;
            kept += step != 0;
        }
        moving_count = kept;
    }
    return moving_count;
}

PHL_INLINE void walk_batch(const flow_field *shared, const phl_saddles *saddles, int64_t first,
                           const phl_merge_graph *graph) {
    const flow_field flow = *shared;
    const phl_padded_grid padded = *flow.gradient->padded;
    int count = (int)PHL_MIN(BATCH, saddles->count - first);
    int64_t direction = flow.slope == PHL_DESCENDING ? 1 : -1;
    int64_t start = flow.slope == PHL_DESCENDING ? first : saddles->count - 1 - first;
    int64_t reach = 3 * padded.stride[padded.dimension - 1]; /* of most paths */
    int64_t vertices[WALKERS] = {0};
    uint16_t moving[WALKERS] = {0};
    for (int i = 0; i < count; i++) {
        int64_t saddle = saddles->items[first + i], vertex = phl_saddle_vertex(saddle);
        int64_t ahead =
            phl_saddle_vertex(saddles->items[PHL_MIN(first + i + BATCH, saddles->count - 1)]);
        phl_prefetch_key(&padded, ahead);
        __builtin_prefetch(&flow.states[PHL_MIN(ahead + reach, padded.count - 1)]);
        const uint8_t *sides = flow.saddles[flow.states[vertex]].sides[phl_saddle_place(saddle)];
        vertices[2 * i] = vertex + flow.gradient->offsets[sides[0]];
        vertices[2 * i + 1] = vertex + flow.gradient->offsets[sides[1]];
        graph->arc_keys[start + direction * i] = key_at(&padded, flow.slope, vertex);
    }
    int moving_count = walk_together(&flow, vertices, 2 * count, moving);
    phl_arc *arcs = graph->arcs + start;
    for (int i = 0; i < count; i++) {
        arcs[direction * i] =
            (phl_arc){{node_at(&flow, vertices[2 * i]), node_at(&flow, vertices[2 * i + 1])},
                      (uint32_t)(first + i)};
    }
    for (int i = 0; i < moving_count; i++) {
        int walker = moving[i];
        arcs[direction * (walker / 2)].ends[walker % 2] =
            finish_long_walk(shared, vertices[walker]);
    }
}

PHL_SIMD_VERSIONS(walk_batch,
                  (const flow_field *flow, const phl_saddles *saddles, int64_t first,
                   const phl_merge_graph *graph),
                  (flow, saddles, first, graph));

static void set_node_keys(const phl_gradient *gradient, phl_slope slope, uint64_t *keys) {
    const phl_bit_set *extrema = &gradient->extrema[slope];
    keys[0] = 0;
#pragma omp parallel for num_threads(gradient->padded->threads)
    for (int64_t block = 0; block < phl_set_block_count(extrema); block++) {
        int64_t vertices[PHL_BLOCK_ROOM], rank = extrema->before[block * PHL_BLOCK_WORDS];
        for (int i = 0, count = phl_set_list(extrema, block, gradient->padded->simd, vertices);
             i < count; i++) {
            keys[phl_node_of_rank(gradient, slope, rank + i)] =
                key_at(gradient->padded, slope, vertices[i]);
        }
    }
}

bool phl_trace_gradient_paths(const phl_gradient *gradient, phl_slope slope,
                              const phl_saddles *saddles, phl_merge_graph *graph,
                              phl_error *error) {
    const phl_padded_grid *padded = gradient->padded;
    *graph = (phl_merge_graph){.node_count = gradient->extrema[slope].count + 1,
                               .arc_count = saddles->count,
                               .tie_bits = phl_tie_bits(padded)};
    flow_field flow = {gradient,
                       slope,
                       padded->states,
                       gradient->stars->moves[slope],
                       gradient->stars->saddles[slope],
                       NULL};
    if (!PHL_NEW(graph->node_keys, graph->node_count, error) ||
        !PHL_NEW(graph->arc_keys, graph->arc_count, error) ||
        !PHL_NEW(graph->arcs, graph->arc_count, error) ||
        !PHL_NEW_ZEROED(flow.shortcuts, (padded->count >> SHORTCUT_BITS) + 1, error)) {
        return false;
    }
    set_node_keys(gradient, slope, graph->node_keys);
#pragma omp parallel for schedule(dynamic, 8) num_threads(padded->threads)
    for (int64_t first = 0; first < saddles->count; first += BATCH) {
        walk_batch_versions[padded->simd](&flow, saddles, first, graph);
    }
    free(flow.shortcuts);
    return true;
}
