/* The exact diagram of a grid of up to three axes, brick by brick, in bounded memory.
 *
 * The lattice of vertices is cut into bricks that share their faces. Reducing a box of bricks gives
 * the pairs that nothing outside the box can change, and a remainder: the critical cells whose fate
 * depends on the other side of a cut. Merging the remainders of neighbouring boxes gives more pairs
 * and a remainder again, until the box is the whole lattice. The set of pairs depends neither on
 * the bricks nor on the order of the merges. */
#pragma once

#include "cubical/filtration/field.h"

enum { PHL_BRICK_AXES = 3, PHL_LEAST_BRICK_EDGE = 2, PHL_MOST_BRICK_EDGE = 512 };

typedef struct phl_brick_request {
    phl_grid grid;               /* the size of the whole; type and values are not read */
    phl_cubical_options options; /* the mask and the threads are not read */

    /* The distinct values of phl_field_height over the whole grid, rising, with or without the
     * infinities. NULL if they are too many for levels (see filtration/levels.c), since that
     * decides how ties are broken. Only a grid of three axes needs them. */
    const double *heights;
    int64_t height_count;

    double unit;         /* phl_field.unit of the distances; 0 stands for 1 */
    double min_lifetime; /* pairs with a smaller |death - birth| are left out */
    int edge;            /* the most cells along a brick, or 0 for the fastest */
} phl_brick_request;

/* Threads may share a plan. Its slabs and boxes do not depend on the heights. */
typedef struct phl_brick_plan phl_brick_plan;

/* Copies what it needs. Fails on bad options, as phl_cubical_diagram does, and on four axes. */
bool phl_brick_plan_create(const phl_brick_request *request, phl_brick_plan **plan,
                           phl_error *error);
void phl_brick_plan_free(phl_brick_plan *plan);
int phl_brick_edge(const phl_brick_plan *plan);

/* The bricks from `low` up to, but without, `high`. Axis 2 is always the grid's last. */
typedef struct phl_brick_box {
    int64_t low[PHL_BRICK_AXES], high[PHL_BRICK_AXES];
} phl_brick_box;

/* A slab is one brick thick along the last axis. */
int64_t phl_slab_count(const phl_brick_plan *plan);
phl_brick_box phl_slab_box(const phl_brick_plan *plan, int64_t slab);

/* Slices across the grid's last axis, which are rows in an image. The range starts inside the grid
 * and holds no slice twice. Along a periodic axis it may run past the last slice, on to slice 0. */
typedef struct phl_slice_range {
    int64_t first, count;
} phl_slice_range;

/* The slices that a box needs: at least one, and at most 3 more than its thickness in cells. */
phl_slice_range phl_box_slices(const phl_brick_plan *plan, phl_brick_box box);

/* A pair with its place in the diagram. The pairs of each degree of phl_cubical_diagram rise by
 * `major` and then `minor`, and those that tie in both are equal. */
typedef struct phl_ordered_pair {
    double birth, death;
    int64_t major, minor;
} phl_ordered_pair;

static inline bool phl_pair_precedes(const phl_ordered_pair *pair, const phl_ordered_pair *other) {
    return pair->major != other->major ? pair->major < other->major : pair->minor < other->minor;
}

/* In place, apart from a megabyte for each thread. */
bool phl_sort_ordered_pairs(phl_ordered_pair *pairs, int64_t count, phl_error *error);
bool phl_sort_ordered_pairs_on(phl_ordered_pair *pairs, int64_t count, int threads,
                               phl_error *error);

/* The pair with its voxels, which `major` and `minor` encode. */
phl_pair phl_locate_pair(const phl_brick_plan *plan, int degree, phl_ordered_pair pair);

/* Takes the final pairs of the wanted degrees, a few hundred at a time and in no fixed order. Any
 * thread may call it, but only one at a time. Returning false stops the work with that error. */
typedef struct phl_pair_sink {
    bool (*take)(void *context, int degree, const phl_ordered_pair *pairs, int64_t count,
                 phl_error *error);
    void *context;
} phl_pair_sink;

typedef struct phl_brick_work {
    const phl_brick_plan *plan;
    phl_pair_sink sink;
    int threads;
    int64_t memory; /* a merge that would need more bytes fails with PHL_NO_MEMORY; 0 for any */
} phl_brick_work;

/* One block from malloc, without pointers, so it can be saved or sent as it is. Its bytes do not
 * depend on the threads. */
typedef struct phl_remainder {
    void *bytes;
    int64_t size;
} phl_remainder;

void phl_remainder_free(phl_remainder *remainder);

/* Fails unless the bytes are a well-formed remainder of this plan. For those read from a file. */
bool phl_remainder_check(const phl_brick_plan *plan, phl_remainder remainder, phl_error *error);
phl_brick_box phl_remainder_box(phl_remainder remainder);

/* Reduces any box. `slices` holds whole slices from `first_slice` on, and at least those of
 * phl_box_slices; only its grid, mask and sign are read. The caller frees the remainder. Fails on a
 * NaN. A grid of one phase has no distances and no pairs, so it must not come here. */
bool phl_reduce_box(const phl_brick_work *work, phl_brick_box box, const phl_field *slices,
                    int64_t first_slice, phl_remainder *remainder, phl_error *error);

/* Merges remainders whose boxes together fill a box, such as consecutive runs of slabs. Frees the
 * parts, after a failure too; `merged` may be one of them. Runs on one thread. */
bool phl_merge_remainders(const phl_brick_work *work, phl_remainder *parts, int count,
                          phl_remainder *merged, phl_error *error);

/* Hands over the essential classes, which are all that is left of the whole lattice. */
bool phl_finish_remainder(const phl_brick_work *work, phl_remainder whole, phl_error *error);

/* Expected bytes, for a fine porous material if the values are distances, and otherwise for noise:
 * those of a box's remainder, and the peak of phl_reduce_box without the slices and the sink. */
int64_t phl_remainder_memory(const phl_brick_plan *plan, phl_brick_box box);
int64_t phl_box_memory(const phl_brick_plan *plan, phl_brick_box box, int threads);

/* The peak of a merge, with its parts, which have this many bytes in all. */
int64_t phl_merge_memory(int64_t part_bytes);
