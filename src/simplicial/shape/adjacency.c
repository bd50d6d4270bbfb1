#include "simplicial/shape/adjacency.h"

#include <math.h>

static bool index_edges(phl_adjacency *adjacency, const phl_complex *complex, phl_error *error) {
    const phl_level *edges = &complex->level[1];
    if (!PHL_NEW_ZEROED(adjacency->starts, complex->sites.count + 1, error) ||
        !PHL_NEW(adjacency->incident, 2 * edges->count, error)) {
        return false;
    }
    for (int32_t end = 0; end < 2 * edges->count; end++) {
        adjacency->starts[phl_vertex_at_end(complex, end)]++;
    }
    for (int64_t vertex = 0; vertex < complex->sites.count; vertex++) {
        adjacency->starts[vertex + 1] += adjacency->starts[vertex];
    }
    for (int32_t end = 0; end < 2 * edges->count; end++) {
        adjacency->incident[--adjacency->starts[phl_vertex_at_end(complex, end)]] = end;
    }
    return true;
}

static bool index_facets(phl_adjacency *adjacency, const phl_complex *complex, phl_error *error) {
    const phl_level *facets = &complex->level[complex->sites.dimension - 1];
    if (!PHL_NEW_ZEROED(adjacency->across, 4 * facets[1].count, error)) {
        return false;
    }
    for (int32_t facet = 0; facet < facets->count; facet++) {
        if (isfinite(facets->values[facet])) {
            adjacency->across[complex->sides[facet][0]] = facet;
            adjacency->across[complex->sides[facet][1]] = facet;
        }
    }
    return true;
}

/* The edges without a row are those that joined two components. */
static bool root_spanning_tree(phl_adjacency *adjacency, const phl_alpha *alpha, phl_error *error) {
    const phl_complex *complex = &alpha->complex;
    int32_t *queue;
    if (!PHL_NEW_ZEROED(adjacency->tree, complex->sites.count, error) ||
        !PHL_NEW(queue, complex->sites.count, error)) {
        return false;
    }
    int32_t count = 0;
    for (int32_t root = 0, next = 0; root < complex->sites.count; root++) {
        if (adjacency->tree[root].depth == 0) {
            adjacency->tree[root].depth = 1;
            queue[count++] = root;
        }
        for (; next < count; next++) {
            int32_t vertex = queue[next];
            for (int64_t i = adjacency->starts[vertex]; i < adjacency->starts[vertex + 1]; i++) {
                int32_t end = adjacency->incident[i];
                int32_t other = phl_vertex_at_end(complex, end ^ 1);
                if (alpha->pairing.rows[end / 2] == PHL_NO_ROW &&
                    isfinite(complex->level[1].values[end / 2]) &&
                    adjacency->tree[other].depth == 0) {
                    adjacency->tree[other] =
                        (phl_tree_node){adjacency->tree[vertex].depth + 1, end};
                    queue[count++] = other;
                }
            }
        }
    }
    free(queue);
    return true;
}

bool phl_adjacency_create(phl_adjacency *adjacency, const phl_alpha *alpha, phl_error *error) {
    *adjacency = (phl_adjacency){0};
    return index_edges(adjacency, &alpha->complex, error) &&
           index_facets(adjacency, &alpha->complex, error) &&
           (alpha->pairing.rows == NULL || root_spanning_tree(adjacency, alpha, error));
}

void phl_adjacency_free(phl_adjacency *adjacency) {
    free(adjacency->starts);
    free(adjacency->incident);
    free(adjacency->across);
    free(adjacency->tree);
    *adjacency = (phl_adjacency){0};
}
