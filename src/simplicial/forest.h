/* Union-find: each node points to its parent, and a root to itself. */
#pragma once

#include "base/memory.h"

static inline bool phl_forest_create(int32_t **parents, int64_t count, phl_error *error) {
    if (!PHL_NEW(*parents, count, error)) {
        return false;
    }
    for (int32_t node = 0; node < count; node++) {
        (*parents)[node] = node;
    }
    return true;
}

static inline int32_t phl_find_root(int32_t *parents, int32_t node) {
    int32_t parent = parents[node];
    for (int32_t above = parents[parent]; above != parent; above = parents[parent]) {
        parents[node] = above;
        node = parent;
        parent = above;
    }
    return parent;
}
