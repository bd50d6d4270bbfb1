/* Integer keys that put the vertices in the order of the filtration.
 *
 * - A volume with few distinct heights numbers them as levels. The low half of a key then breaks
 *   ties by the sum of the levels in the 3 x 3 x 3 box around the vertex, which lets the gradient
 *   descend across plateaus and leaves far fewer critical cells.
 * - An image of small whole heights has them as its keys, in 16 bits.
 * - Otherwise the key is the height's own bits, as a float where that is exact.
 * - Failing that, an image takes the 64 bits of the double, and a volume the height's rank. */
#pragma once

#include "base/sort.h"
#include "cubical/filtration/ranking.h"

enum { PHL_TIE_BITS = 16, PHL_HALF_KEY = 1 << (PHL_TIE_BITS - 1) };

/* The short key of an infinite height. The open border lies above it. */
enum { PHL_SHORT_INFINITY = INT16_MAX - 1 };

/* Also allocates the states. Releases the field's values if the keys can stand in for them. Fails
 * on a NaN. */
bool phl_keys_create(phl_padded_grid *padded, phl_field *field, phl_error *error);

/* Makes the level keys inside the border from levels that fill the states, border and all. */
void phl_break_ties(const phl_padded_grid *padded);

/* The last step of phl_keys_create, for a caller that has allocated the states and chosen the
 * levels as phl_find_levels does. `level_count` is 0 for keys of another kind. */
bool phl_finish_keys(phl_padded_grid *padded, phl_field *field, int level_count, phl_error *error);

/* The key of a voxel that never enters. */
int64_t phl_masked_key(const phl_padded_grid *padded, int level_count);

/* Its own inverse, between a float's bits and an integer in its order. */
static inline int32_t phl_order_float_bits(int32_t bits) {
    return bits ^ (bits >> 31 & INT32_MAX);
}

static inline int32_t phl_float_key(float height) {
    int32_t bits;
    memcpy(&bits, &height, sizeof bits);
    return phl_order_float_bits(bits);
}

static inline double phl_short_key_height(int16_t key) {
    return key == PHL_SHORT_INFINITY    ? INFINITY
           : key == -PHL_SHORT_INFINITY ? -INFINITY
                                        : (double)key;
}

/* The field's height at a vertex; infinite on plates and shells. */
PHL_INLINE double phl_vertex_height(const phl_padded_grid *padded, const phl_field *field,
                                    int64_t vertex) {
    double direction = padded->dual ? -1 : 1;
    if (padded->key_kind == PHL_SHORT_KEYS) {
        return direction * phl_short_key_height(padded->short_keys[vertex]);
    }
    if (padded->key_kind == PHL_DOUBLE_KEYS) {
        return direction * phl_key_double(phl_vertex_key(padded, vertex));
    }
    int32_t key = padded->keys[vertex];
    if (padded->key_kind == PHL_LEVEL_KEYS) {
        return direction * padded->level_heights[(key >> PHL_TIE_BITS) + PHL_HALF_KEY];
    }
    if (padded->key_kind == PHL_FLOAT_KEYS) {
        int32_t bits = phl_order_float_bits(key);
        float height;
        memcpy(&height, &bits, sizeof height);
        return direction * height;
    }
    if (key == PHL_LOWEST_RANK || key == PHL_HIGHEST_RANK) {
        return direction * (key < 0 ? -INFINITY : INFINITY);
    }
    return phl_field_height(field, phl_voxel_at(padded, vertex));
}

/* The largest number that phl_vertex_key can give, which is that of the open border. */
static inline uint64_t phl_border_key(const phl_padded_grid *padded) {
    return UINT64_MAX >> (64 - 8 * phl_key_width(padded));
}

static inline bool phl_is_open_border(const phl_padded_grid *padded, int64_t vertex) {
    return phl_vertex_key(padded, vertex) == phl_border_key(padded);
}

/* In the grid's own filtration, which the dual reverses. */
static inline bool phl_enters_before(const phl_padded_grid *padded, int64_t vertex, int64_t other) {
    uint64_t key = phl_vertex_key(padded, vertex), other_key = phl_vertex_key(padded, other);
    bool lower = key == other_key ? vertex < other : key < other_key;
    return vertex != other && lower != padded->dual;
}

static inline int phl_tie_bits(const phl_padded_grid *padded) {
    return padded->key_kind == PHL_LEVEL_KEYS ? PHL_TIE_BITS : 0;
}

static inline bool phl_same_height(const phl_padded_grid *padded, int64_t vertex, int64_t other) {
    uint64_t difference = phl_vertex_key(padded, vertex) ^ phl_vertex_key(padded, other);
    return difference >> phl_tie_bits(padded) == 0;
}
