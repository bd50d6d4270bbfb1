/* Pairs the critical cells, as in the Discrete Morse Sandwich of Guillou, Vidal and Tierny (2024),
 * but on cubes, not simplices. The lowest degree merges minima across critical edges, and the
 * highest merges maxima across critical facets. In a volume, the other saddles make degree 1. */
#include <assert.h>

#include "cubical/pairing/gradient_paths.h"
#include "cubical/pairing/pairs.h"

enum { USED = -1, LOOK_AHEAD = 32 };

/* Lists each extremum with the saddle at which it died, and marks that saddle as used. */
static bool collect_pairs(const phl_gradient *gradient, phl_slope slope, const uint8_t *kinds,
                          const uint32_t *deaths, int64_t *saddles, phl_cell_diagram *diagram,
                          phl_error *error) {
    const phl_bit_set *extrema = &gradient->extrema[slope];
    int dimension = gradient->padded->dimension;
    phl_cell_pairs *pairs = &diagram->degree[slope == PHL_DESCENDING ? 0 : dimension - 1];
    phl_cell_pairs *essential = &diagram->degree[slope == PHL_DESCENDING ? 0 : dimension];
    bool ok = PHL_RESERVE(pairs->items, pairs->capacity, extrema->count, error);
    for (int64_t block = 0, rank = 0; ok && block < phl_set_block_count(extrema); block++) {
        int64_t vertices[PHL_BLOCK_ROOM];
        for (int i = 0, count = phl_set_list(extrema, block, gradient->padded->simd, vertices);
             ok && i < count; i++) {
            uint32_t node = phl_node_of_rank(gradient, slope, rank++);
            uint32_t ahead =
                phl_node_of_rank(gradient, slope, PHL_MIN(rank + LOOK_AHEAD, extrema->count - 1));
            __builtin_prefetch(&saddles[kinds[ahead] == PHL_ESSENTIAL_PAIR ? 0 : deaths[ahead]]);
            int64_t extremum = vertices[i] << PHL_PLACE_BITS;
            if (kinds[node] == PHL_ESSENTIAL_PAIR) {
                ok = phl_cell_pairs_add(essential, extremum, PHL_NO_CELL, error);
                continue;
            }
            int64_t saddle = saddles[deaths[node]];
            assert(saddle != USED);
            pairs->items[pairs->count] = slope == PHL_DESCENDING
                                             ? (phl_cell_pair){extremum, saddle}
                                             : (phl_cell_pair){saddle, extremum};
            pairs->count += kinds[node] == PHL_FINITE_PAIR;
            saddles[deaths[node]] = USED;
        }
    }
    return ok;
}

/* The list is made anew, because the old one is far longer. */
static bool drop_used(phl_saddles *saddles, int64_t most_left, phl_error *error) {
    int64_t *left, count = 0;
    if (!PHL_NEW(left, most_left + 1, error)) {
        return false;
    }
    for (int64_t i = 0; i < saddles->count; i++) {
        assert(count <= most_left);
        left[count] = saddles->items[i];
        count += saddles->items[i] != USED;
    }
    free(saddles->items);
    *saddles = (phl_saddles){count, left};
    return true;
}

/* Leaves the saddles that merge nothing. */
static bool pair_extrema(phl_gradient *gradient, phl_slope slope, phl_saddles *saddles,
                         phl_cell_diagram *diagram, phl_error *error) {
    phl_merge_graph graph = {0};
    uint8_t *kinds = NULL;
    uint32_t *deaths = NULL;
    bool ok = phl_set_number(&gradient->extrema[slope], error) &&
              phl_trace_gradient_paths(gradient, slope, saddles, &graph, error) &&
              PHL_NEW(kinds, graph.node_count, error) && PHL_NEW(deaths, graph.node_count, error) &&
              phl_merge_tree(graph, kinds, deaths, error);
    free(graph.node_keys);
    free(graph.arc_keys);
    free(graph.arcs);
    /* All extrema die but one. */
    int64_t most_left = saddles->count - gradient->extrema[slope].count + 1;
    ok = ok && collect_pairs(gradient, slope, kinds, deaths, saddles->items, diagram, error) &&
         drop_used(saddles, most_left, error);
    free(kinds);
    free(deaths);
    phl_set_free(&gradient->extrema[slope]);
    phl_set_free(&gradient->saddles[slope]);
    return ok;
}

/* In an image the facets are the edges, so one list serves both slopes. What is left of it in the
 * end are the loops around a periodic image. */
static bool pair_image(phl_gradient *gradient, phl_cell_diagram *diagram, phl_error *error) {
    bool loops = diagram->wanted >> 1 != 0;
    bool components = phl_has_degree(diagram->wanted, 0) || gradient->padded->any_periodic;
    phl_saddles edges = {0};
    bool ok = phl_list_saddles(gradient, PHL_DESCENDING, &edges, error) &&
              (!components || pair_extrema(gradient, PHL_DESCENDING, &edges, diagram, error)) &&
              (!loops || pair_extrema(gradient, PHL_ASCENDING, &edges, diagram, error));
    for (int64_t i = 0; ok && loops && components && i < edges.count; i++) {
        ok = phl_cell_pairs_add(&diagram->degree[1], edges.items[i], PHL_NO_CELL, error);
    }
    free(edges.items);
    return ok;
}

static bool pair_volume(phl_gradient *gradient, phl_cell_diagram *diagram, phl_error *error) {
    phl_pairing_needs needs = phl_volume_needs(gradient->padded, diagram->wanted);
    phl_saddles saddles[2] = {{0}, {0}};
    bool ok = true;
    for (phl_slope slope = PHL_DESCENDING; ok && slope <= PHL_ASCENDING; slope++) {
        ok =
            !needs.slope[slope] || (phl_list_saddles(gradient, slope, &saddles[slope], error) &&
                                    pair_extrema(gradient, slope, &saddles[slope], diagram, error));
    }
    ok = ok && (!needs.loops || phl_pair_loops(gradient, &saddles[PHL_DESCENDING],
                                               &saddles[PHL_ASCENDING], diagram, error));
    free(saddles[PHL_DESCENDING].items);
    free(saddles[PHL_ASCENDING].items);
    return ok;
}

bool phl_morse_persistence(const phl_padded_grid *padded, phl_cell_diagram *diagram,
                           phl_error *error) {
    phl_gradient gradient;
    bool ok = phl_gradient_create(&gradient, padded, 0, error) &&
              (padded->dimension == 2 ? pair_image(&gradient, diagram, error)
                                      : pair_volume(&gradient, diagram, error));
    phl_gradient_free(&gradient);
    return ok;
}
