/* The lowest degree merges minima across critical edges. The highest does the same from above, with
 * maxima and walls. In a volume, the saddles that both leave over make degree 1. */
#include "cubical/keys.h"
#include "cubical/persistence.h"
#include "cubical/walk.h"

enum { USED = -1 };

static void create_nodes(const phl_gradient *gradient, phl_slope slope, phl_node *nodes) {
    const phl_site_set *extrema = &gradient->extrema[slope];
    nodes[0] = (phl_node){.key = UINT64_MAX};
#pragma omp parallel for num_threads(gradient->lattice->threads)
    for (int64_t word = 0; word < extrema->word_count; word++) {
        int64_t rank = extrema->before[word];
        for (uint64_t bits = extrema->words[word]; bits != 0; bits &= bits - 1) {
            uint32_t node = phl_node_of_rank(gradient, slope, rank++);
            int64_t site = 64 * word + __builtin_ctzll(bits);
            nodes[node] = (phl_node){phl_lattice_key(gradient->lattice, site), node, 0};
        }
    }
}

/* Lists each extremum with the saddle at which it died, and marks that saddle as used. */
static bool collect_pairs(const phl_gradient *gradient, phl_slope slope, const phl_node *nodes,
                          const phl_saddles *saddles, phl_site_diagram *diagram, phl_error *error) {
    const phl_lattice *lattice = gradient->lattice;
    const phl_site_set *extrema = &gradient->extrema[slope];
    phl_site_pairs *pairs = &diagram->degree[slope == PHL_DOWNHILL ? 0 : lattice->dimension - 1];
    phl_site_pairs *endless = &diagram->degree[slope == PHL_DOWNHILL ? 0 : lattice->dimension];
    bool ok = PHL_RESERVE(pairs->items, pairs->capacity, extrema->count, error);
    for (int64_t word = 0, rank = 0; ok && word < extrema->word_count; word++) {
        for (uint64_t bits = extrema->words[word]; ok && bits != 0; bits &= bits - 1) {
            uint32_t node = phl_node_of_rank(gradient, slope, rank++);
            int64_t extremum = (64 * word + __builtin_ctzll(bits)) << PHL_SADDLE_BITS;
            if (nodes[node].parent == node) {
                ok = phl_site_pairs_add(endless, extremum, PHL_NO_CELL, error);
                continue;
            }
            phl_keyed *saddle = &saddles->items[nodes[node].saddle];
            pairs->items[pairs->count] = slope == PHL_DOWNHILL
                                             ? (phl_site_pair){extremum, saddle->item}
                                             : (phl_site_pair){saddle->item, extremum};
            pairs->count += !phl_same_height(lattice, nodes[node].key, saddle->key);
            saddle->item = USED;
        }
    }
    return ok;
}

static void drop_used(phl_saddles *saddles) {
    int64_t kept = 0;
    for (int64_t i = 0; i < saddles->count; i++) {
        phl_keyed saddle = saddles->items[i];
        saddles->items[kept] = saddle;
        kept += saddle.item != USED;
    }
    saddles->count = kept;
}

/* Leaves the saddles that merge nothing. */
static bool pair_extrema(phl_gradient *gradient, phl_slope slope, phl_saddles *saddles,
                         phl_site_diagram *diagram, phl_error *error) {
    phl_node *nodes = NULL;
    phl_arc *arcs = NULL;
    bool ok = phl_set_number(&gradient->extrema[slope], error) &&
              PHL_NEW(nodes, gradient->extrema[slope].count + 1, error) &&
              PHL_NEW(arcs, saddles->count, error) &&
              phl_walk_arcs(gradient, slope, saddles, arcs, error);
    if (ok) {
        create_nodes(gradient, slope, nodes);
        ok = phl_merge(nodes, arcs, saddles->count, saddles->items,
                       slope == PHL_DOWNHILL ? 0 : UINT64_MAX, error);
    }
    free(arcs);
    ok = ok && collect_pairs(gradient, slope, nodes, saddles, diagram, error);
    if (ok) {
        drop_used(saddles);
    }
    free(nodes);
    phl_set_free(&gradient->extrema[slope]);
    phl_set_free(&gradient->saddles[slope]);
    return ok;
}

/* In an image the walls are the edges, so one list serves both slopes. What is left of it in the
 * end are the loops around a periodic image. */
static bool pair_image(phl_gradient *gradient, phl_site_diagram *diagram, phl_error *error) {
    bool loops = diagram->wanted >> 1 != 0;
    bool components = phl_has_degree(diagram->wanted, 0) || gradient->lattice->any_periodic;
    phl_saddles edges = {0};
    bool ok = phl_list_saddles(gradient, PHL_DOWNHILL, &edges, error) &&
              (!components || pair_extrema(gradient, PHL_DOWNHILL, &edges, diagram, error)) &&
              (!loops || pair_extrema(gradient, PHL_UPHILL, &edges, diagram, error));
    for (int64_t i = 0; ok && loops && components && i < edges.count; i++) {
        ok = phl_site_pairs_add(&diagram->degree[1], edges.items[i].item, PHL_NO_CELL, error);
    }
    free(edges.items);
    return ok;
}

static bool pair_volume(phl_gradient *gradient, phl_site_diagram *diagram, phl_error *error) {
    bool loops = phl_has_degree(diagram->wanted, 1) ||
                 (phl_has_degree(diagram->wanted, 2) && gradient->lattice->any_periodic);
    bool needed[2] = {loops || phl_has_degree(diagram->wanted, 0),
                      loops || diagram->wanted >> 2 != 0};
    phl_saddles saddles[2] = {{0}, {0}};
    bool ok = true;
    for (phl_slope slope = PHL_DOWNHILL; ok && slope <= PHL_UPHILL; slope++) {
        ok = !needed[slope] || (phl_list_saddles(gradient, slope, &saddles[slope], error) &&
                                pair_extrema(gradient, slope, &saddles[slope], diagram, error));
    }
    ok = ok && (!loops || phl_pair_loops(gradient, &saddles[PHL_DOWNHILL], &saddles[PHL_UPHILL],
                                         diagram, error));
    free(saddles[PHL_DOWNHILL].items);
    free(saddles[PHL_UPHILL].items);
    return ok;
}

bool phl_morse_persistence(const phl_lattice *lattice, phl_site_diagram *diagram,
                           phl_error *error) {
    phl_gradient gradient;
    bool ok = phl_gradient_create(&gradient, lattice, error) &&
              (lattice->dimension == 2 ? pair_image(&gradient, diagram, error)
                                       : pair_volume(&gradient, diagram, error));
    phl_gradient_free(&gradient);
    return ok;
}
