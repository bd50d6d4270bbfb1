/* One brick as a padded grid, whose vertices enter in the order that they have in the lattice. */
#pragma once

#include "cubical/bricks/plan.h"

/* The values that the bricks of a box are read from. Threads share it. */
typedef struct phl_brick_source {
    const phl_brick_plan *plan;
    phl_field slices;
    int64_t first_slice;
    uint16_t *levels; /* by stored value if that has up to 16 bits, and otherwise a hash table */
} phl_brick_source;

/* Fails if the slices are not those of the box, or hold a NaN. The caller frees `levels`. */
bool phl_brick_source_create(phl_brick_source *source, const phl_brick_plan *plan,
                             phl_brick_box box, const phl_field *slices, int64_t first_slice,
                             phl_error *error);

/* Starts zeroed, and keeps its arrays from one brick to the next. */
typedef struct phl_brick {
    phl_padded_grid padded; /* not periodic, and with 32-bit keys that only give the order */
    unsigned cuts;
    int64_t vertex_parts[PHL_BRICK_AXES][PHL_MOST_BRICK_EDGE + 3]; /* by layer */
    uint64_t *lattice_keys; /* by vertex, unless they are the padded grid's level keys */
} phl_brick;

bool phl_brick_load(phl_brick *brick, const phl_brick_source *source, phl_brick_box box,
                    phl_error *error);
void phl_brick_free(phl_brick *brick);

/* The most vertices in the padded grid of any brick. */
int64_t phl_most_brick_vertices(const phl_brick_plan *plan);

static inline uint64_t phl_lattice_key(const phl_brick *brick, int64_t vertex) {
    return brick->padded.key_kind == PHL_LEVEL_KEYS ? phl_vertex_key(&brick->padded, vertex)
                                                    : brick->lattice_keys[vertex];
}
