/* A bounding volume hierarchy: the boxes are sorted by parent and along Morton's curve, and a
 * complete binary tree holds the bounds of ever longer runs of them. A search then takes about log
 * n steps, however many boxes overlap one another. */
#include "fit/partition/overlap.h"

#include "base/memory.h"
#include "base/sort.h"
#include "learn/problem/training_set.h"

/* The parent counts as the last axis. */
enum { AXES = 4, BOXES_PER_LEAF = 16, MORTON_BITS = 21 };

/* Both ends belong to it. */
typedef struct bounds {
    int64_t low[AXES], high[AXES];
} bounds;

typedef struct hierarchy {
    phl_boxes boxes;
    int64_t count, leaf_count;
    phl_keyed *entries; /* their items are rows */
    bounds *nodes;      /* the root is 1, and the children of n are 2n and 2n + 1 */
} hierarchy;

static const bounds nothing = {{INT64_MAX, INT64_MAX, INT64_MAX, INT64_MAX},
                               {INT64_MIN, INT64_MIN, INT64_MIN, INT64_MIN}};

static bounds bounds_of(const phl_boxes *boxes, int64_t row) {
    bounds box = {.low[3] = boxes->parent[row], .high[3] = boxes->parent[row]};
    for (int axis = 0; axis < 3; axis++) {
        box.low[axis] = boxes->origin[3 * row + axis];
        box.high[axis] = box.low[axis] + (phl_box_size(boxes, row, axis) - 1);
    }
    return box;
}

static void enclose(bounds *whole, bounds part) {
    for (int axis = 0; axis < AXES; axis++) {
        whole->low[axis] = PHL_MIN(whole->low[axis], part.low[axis]);
        whole->high[axis] = PHL_MAX(whole->high[axis], part.high[axis]);
    }
}

static bool meet(const bounds *a, bounds b) {
    bool met = true;
    for (int axis = 0; met && axis < AXES; axis++) {
        met = a->low[axis] <= b.high[axis] && b.low[axis] <= a->high[axis];
    }
    return met;
}

/* Puts two zeros between each two of the lowest 21 bits. */
static uint64_t spread_bits(uint64_t bits) {
    bits = (bits | bits << 32) & 0x001F00000000FFFF;
    bits = (bits | bits << 16) & 0x001F0000FF0000FF;
    bits = (bits | bits << 8) & 0x100F00F00F00F00F;
    bits = (bits | bits << 4) & 0x10C30C30C30C30C3;
    return (bits | bits << 2) & 0x1249249249249249;
}

static uint64_t morton_code(const bounds *all, const int64_t origin[3]) {
    uint64_t code = 0;
    for (int axis = 0; axis < 3; axis++) {
        uint64_t span = (uint64_t)all->high[axis] - (uint64_t)all->low[axis];
        int excess = PHL_MAX(64 - __builtin_clzll(span | 1) - MORTON_BITS, 0);
        code |= spread_bits(((uint64_t)origin[axis] - (uint64_t)all->low[axis]) >> excess) << axis;
    }
    return code;
}

static bool sort_boxes(hierarchy *tree, phl_rows rows, phl_error *error) {
    const phl_boxes *boxes = &tree->boxes;
    bounds all = nothing;
    for (int64_t i = 0; i < rows.count; i++) {
        int64_t row = phl_row_at(rows, i);
        if (boxes->parent[row] >= 0) {
            tree->entries[tree->count++].item = row;
            enclose(&all, bounds_of(boxes, row));
        }
    }
    for (phl_keyed *entry = tree->entries; entry < tree->entries + tree->count; entry++) {
        entry->key = morton_code(&all, boxes->origin + 3 * entry->item);
    }
    bool ok = phl_sort_keyed(tree->entries, tree->count, error);
    for (phl_keyed *entry = tree->entries; entry < tree->entries + tree->count; entry++) {
        entry->key = (uint64_t)boxes->parent[entry->item];
    }
    return ok && phl_sort_keyed(tree->entries, tree->count, error);
}

static bool find_bounds(hierarchy *tree, phl_error *error) {
    while (tree->leaf_count * BOXES_PER_LEAF < tree->count) {
        tree->leaf_count *= 2;
    }
    if (!PHL_NEW(tree->nodes, 2 * tree->leaf_count, error)) {
        return false;
    }
    for (int64_t node = 0; node < 2 * tree->leaf_count; node++) {
        tree->nodes[node] = nothing;
    }
    for (int64_t i = 0; i < tree->count; i++) {
        enclose(&tree->nodes[tree->leaf_count + i / BOXES_PER_LEAF],
                bounds_of(&tree->boxes, tree->entries[i].item));
    }
    for (int64_t node = 2 * tree->leaf_count - 1; node > 1; node--) {
        enclose(&tree->nodes[node / 2], tree->nodes[node]);
    }
    return true;
}

static bool touches_leaf(const hierarchy *tree, int64_t leaf, int64_t row, const bounds *box) {
    int64_t end = PHL_MIN((leaf + 1) * BOXES_PER_LEAF, tree->count);
    for (int64_t i = leaf * BOXES_PER_LEAF; i < end; i++) {
        int64_t other = tree->entries[i].item;
        if (other != row && meet(box, bounds_of(&tree->boxes, other))) {
            return true;
        }
    }
    return false;
}

static bool touches_any(const hierarchy *tree, int64_t row) {
    bounds box = bounds_of(&tree->boxes, row);
    int64_t node = 1;
    do {
        bool met = meet(&box, tree->nodes[node]);
        if (met && node < tree->leaf_count) {
            node *= 2;
        } else if (met && touches_leaf(tree, node - tree->leaf_count, row, &box)) {
            return true;
        } else {
            /* Up past all right children, and on to the next sibling; from the last, to the root.
             */
            node = (node + 1) >> __builtin_ctzll((uint64_t)node + 1);
        }
    } while (node > 1);
    return false;
}

bool phl_mark_overlaps(phl_boxes boxes, phl_rows candidates, phl_rows others, bool *touched,
                       phl_error *error) {
    if (boxes.parent == NULL) {
        memset(touched, 0, candidates.count * sizeof *touched);
        return true;
    }
    hierarchy tree = {.boxes = boxes, .leaf_count = 1};
    bool ok = PHL_NEW(tree.entries, others.count, error) && sort_boxes(&tree, others, error) &&
              find_bounds(&tree, error);
    for (int64_t i = 0; ok && i < candidates.count; i++) {
        touched[i] = touches_any(&tree, phl_row_at(candidates, i));
    }
    free(tree.entries);
    free(tree.nodes);
    return ok;
}

bool phl_any_overlap(phl_boxes boxes, phl_rows rows, bool *found, phl_error *error) {
    bool *touched = NULL;
    bool ok =
        PHL_NEW(touched, rows.count, error) && phl_mark_overlaps(boxes, rows, rows, touched, error);
    *found = ok && memchr(touched, true, (size_t)rows.count) != NULL;
    free(touched);
    return ok;
}
