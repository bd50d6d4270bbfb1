/* The voxels up to a level as a graph with annotated arcs. It is built only where it is visited. */
#pragma once

#include "cubical/shapes/annotation.h"

enum { PHL_NO_NODE = -1 };

typedef struct phl_voxel_arc {
    uint64_t annotation;
    int32_t to;
    uint8_t move;
    bool odd; /* part of a cycle that is being split into loops */
} phl_voxel_arc;

typedef struct phl_voxel_node {
    int64_t vertex;
    int32_t first_arc, end_arc; /* both 0 until the node is opened */
    int32_t place;              /* on the trail that splits a cycle, or PHL_NO_NODE */

    /* For the search: the last region that held the node, its first state, and the annotations of
     * the way to it along the cycle and of the loop that the way leaves. */
    int32_t region, state;
    uint64_t potential, loop_class;
} phl_voxel_node;

/* Starts zeroed, but for its first two members. */
typedef struct phl_voxel_graph {
    phl_annotator *annotator;
    double level;
    phl_map node_of_vertex;
    int64_t node_count, node_capacity, arc_count, arc_capacity;
    phl_voxel_node *nodes;
    phl_voxel_arc *arcs;
} phl_voxel_graph;

/* Closed walks, one after the other. Each is its first node, its count of arcs, and those arcs. */
typedef struct phl_walks {
    int64_t count, capacity;
    int32_t *items;
} phl_walks;

typedef struct phl_walk {
    int32_t start, length;
    const int32_t *arcs;
} phl_walk;

enum { PHL_WALK_HEAD = 2 };

static inline phl_walk phl_walk_at(const phl_walks *walks, int64_t place) {
    const int32_t *items = walks->items + place;
    return (phl_walk){items[0], items[1], items + PHL_WALK_HEAD};
}

static inline int64_t phl_next_walk(const phl_walks *walks, int64_t place) {
    return place + PHL_WALK_HEAD + walks->items[place + 1];
}

/* Returns the room for the new walk's arcs, or NULL. */
int32_t *phl_add_walk(phl_walks *walks, int32_t start, int32_t length, phl_error *error);
bool phl_copy_walk(phl_walks *walks, phl_walk walk, phl_error *error);

uint64_t phl_class_of_walk(const phl_voxel_graph *graph, phl_walk walk);

/* Gives the node its arcs, and adds the nodes that they lead to. */
bool phl_open_node(phl_voxel_graph *graph, int32_t node, phl_error *error);

/* The same step backwards. The node that the arc leads to must be open. */
int32_t phl_reverse_arc(const phl_voxel_graph *graph, int32_t arc);

/* These two append simple loops with the same sum of classes, none of them a boundary. They take a
 * cycle of edges, or walks, in which an arc cancels its reverse. */
bool phl_split_cycle(phl_voxel_graph *graph, const phl_edge_list *cycle, phl_walks *loops,
                     phl_error *error);
bool phl_split_walks(phl_voxel_graph *graph, const phl_walks *walks, phl_walks *loops,
                     phl_error *error);

void phl_voxel_graph_free(phl_voxel_graph *graph);
