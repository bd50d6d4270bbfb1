#include "cubical/shapes/loop_pool.h"

int32_t *phl_pool_replace(phl_loop_pool *pool, uint64_t loop_class, int32_t start, int32_t length,
                          phl_error *error) {
    int64_t *place = phl_map_find(&pool->place_of_class, loop_class);
    if (place != NULL) {
        *place = pool->walks.count;
    } else if (!phl_map_add(&pool->place_of_class, loop_class, pool->walks.count, error)) {
        return NULL;
    }
    return phl_add_walk(&pool->walks, start, length, error);
}

bool phl_pool_offer(phl_loop_pool *pool, const phl_voxel_graph *graph, const phl_walks *loops,
                    phl_error *error) {
    for (int64_t place = 0; place < loops->count; place = phl_next_walk(loops, place)) {
        phl_walk loop = phl_walk_at(loops, place);
        uint64_t loop_class = phl_class_of_walk(graph, loop);
        if (loop.length < phl_pool_length(pool, loop_class)) {
            int32_t *arcs = phl_pool_replace(pool, loop_class, loop.start, loop.length, error);
            if (arcs == NULL) {
                return false;
            }
            memcpy(arcs, loop.arcs, (size_t)loop.length * sizeof *arcs);
        }
    }
    return true;
}

/* The class 0 needs no loop. Any other pays one step more, so that a tie goes to fewer loops. */
static int64_t cost_of(const phl_loop_pool *pool, uint64_t loop_class) {
    return loop_class == 0 ? 0 : (int64_t)phl_pool_length(pool, loop_class) + 1;
}

/* Finds the cheapest one or two loops that add up to a class, if they cost less than `bound`. */
static bool find_cheaper(const phl_loop_pool *pool, uint64_t sum, int64_t bound, uint64_t *part) {
    int64_t least = PHL_MIN(bound, cost_of(pool, sum));
    *part = 0;
    for (int64_t i = 0; i < pool->place_of_class.capacity; i++) {
        phl_keyed slot = pool->place_of_class.slots[i];
        int64_t cost = slot.key == 0 ? least : phl_walk_at(&pool->walks, slot.item).length + 1;
        if (2 * cost < least && cost + cost_of(pool, sum ^ slot.key) < least) {
            least = cost + cost_of(pool, sum ^ slot.key);
            *part = slot.key;
        }
    }
    return least < bound;
}

/* Makes one exchange: two loops merge, one splits, or all become one or two. Each lowers the cost.
 * There must be room for one more class. */
static bool exchange_once(const phl_loop_pool *pool, uint64_t *classes, int64_t *count) {
    uint64_t sum = 0, part;
    int64_t total = 0;
    for (int64_t i = 0; i < *count; i++) {
        int64_t cost = cost_of(pool, classes[i]);
        for (int64_t other = 0; other < i; other++) {
            uint64_t merged = classes[i] ^ classes[other];
            if (cost_of(pool, merged) < cost + cost_of(pool, classes[other]) ||
                classes[other] == 0) {
                classes[other] = merged;
                classes[i] = classes[--*count];
                return true;
            }
        }
        sum ^= classes[i];
        total += cost;
    }
    for (int64_t i = 0; i < *count; i++) {
        if (find_cheaper(pool, classes[i], cost_of(pool, classes[i]), &part)) {
            classes[i] ^= part;
            classes[(*count)++] = part;
            return true;
        }
    }
    if (*count < 2 || !find_cheaper(pool, sum, total, &part)) {
        return false;
    }
    classes[0] = sum ^ part;
    classes[1] = part;
    *count = 2;
    return true;
}

bool phl_pool_exchange(const phl_loop_pool *pool, phl_voxel_graph *graph, phl_walks *loops,
                       phl_error *error) {
    uint64_t *classes; /* the cost only falls, so there are never more loops than arcs */
    if (!PHL_NEW(classes, loops->count, error)) {
        return false;
    }
    int64_t count = 0;
    for (int64_t place = 0; place < loops->count; place = phl_next_walk(loops, place)) {
        classes[count++] = phl_class_of_walk(graph, phl_walk_at(loops, place));
    }
    while (exchange_once(pool, classes, &count)) {
    }
    phl_walks chosen = {0};
    bool ok = true;
    for (int64_t i = 0; ok && i < count; i++) {
        const int64_t *place = phl_map_find(&pool->place_of_class, classes[i]);
        ok = place == NULL || phl_copy_walk(&chosen, phl_walk_at(&pool->walks, *place), error);
    }
    loops->count = 0;
    ok = ok && phl_split_walks(graph, &chosen, loops, error);
    free(chosen.items);
    free(classes);
    return ok;
}

void phl_loop_pool_free(phl_loop_pool *pool) {
    free(pool->walks.items);
    free(pool->place_of_class.slots);
}
