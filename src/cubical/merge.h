/* Degree-0 persistence of a graph, by the elder rule. */
#pragma once

#include "base/sort.h"

/* Nodes are born by key, then by index. A node that has died has another as its parent. */
typedef struct phl_node {
    uint64_t key;
    uint32_t parent; /* starts as the node itself */
    uint32_t saddle; /* where it died */
} phl_node;

/* Arcs enter by their saddles' keys, then by their place in the array. */
typedef struct phl_arc {
    uint32_t ends[2];
    uint32_t saddle;
} phl_arc;

/* Keys are taken exclusive-or `flip`, which can reverse their order. Uses up the arcs. */
bool phl_merge(phl_node *nodes, phl_arc *arcs, int64_t arc_count, const phl_keyed *saddles,
               uint64_t flip, phl_error *error);
