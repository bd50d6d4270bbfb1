/* What lies next to what in an alpha complex. An edge's end is 2 × the edge + the place of that
 * end among its corners. */
#pragma once

#include "simplicial/alpha/diagram.h"

typedef struct phl_tree_node {
    int32_t depth;
    int32_t parent_end; /* of the edge from the parent */
} phl_tree_node;

typedef struct phl_adjacency {
    int64_t *starts;     /* by vertex: where its entries of `incident` start */
    int32_t *incident;   /* the ends at each vertex */
    int32_t *across;     /* by side of a facet: the facet */
    phl_tree_node *tree; /* by vertex: the minimum spanning tree, if there is a reduced matrix */
} phl_adjacency;

/* The caller frees the adjacency, even after a failure. */
bool phl_adjacency_create(phl_adjacency *adjacency, const phl_alpha *alpha, phl_error *error);
void phl_adjacency_free(phl_adjacency *adjacency);

static inline int32_t phl_vertex_at_end(const phl_complex *complex, int32_t end) {
    return phl_vertex_of(complex, complex->level[1].corners[end]);
}
