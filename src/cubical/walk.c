#include "cubical/walk.h"

#include <stdatomic.h>

#include "cubical/simd.h"

enum { BATCH = 256, WALKERS = 2 * BATCH, SHORT_WALK = 32, SIGNPOST_BITS = 4 };

typedef struct terrain {
    const phl_gradient *gradient;
    phl_slope slope;
    const uint16_t *states;
    const uint8_t *moves;

    /* One site in each run of 16 remembers where its path ends, as the node plus 1, so that long
     * paths through channels and plateaus are not walked over and over. */
    _Atomic uint32_t *signposts;
} terrain;

static inline int64_t step_from(const terrain *land, int64_t site) {
    return land->gradient->offsets[land->moves[land->states[site]]];
}

static inline uint32_t node_at(const terrain *land, int64_t site) {
    uint32_t rank = phl_set_rank(&land->gradient->extrema[land->slope], site);
    uint32_t node = phl_node_of_rank(land->gradient, land->slope, rank);
    return land->states[site] == PHL_OUTSIDE ? 0 : node;
}

/* The hash scatters the signposts, so that no straight path misses them all. */
static inline _Atomic uint32_t *signpost_at(const terrain *land, int64_t site) {
    uint64_t run = (uint64_t)site >> SIGNPOST_BITS, hash = run * 0x9E3779B97F4A7C15ULL;
    uint64_t chosen = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93ULL >> (64 - SIGNPOST_BITS);
    return (run << SIGNPOST_BITS | chosen) == (uint64_t)site ? &land->signposts[run] : NULL;
}

static uint32_t finish_long_walk(const terrain *land, int64_t start) {
    int64_t end = start, last_blank = -1;
    uint32_t sign = 0;
    while (sign == 0) {
        _Atomic uint32_t *signpost = signpost_at(land, end);
        if (signpost != NULL) {
            sign = atomic_load_explicit(signpost, memory_order_relaxed);
            last_blank = sign == 0 ? end : last_blank;
        }
        int64_t step = step_from(land, end);
        sign = step == 0 ? node_at(land, end) + 1 : sign;
        end += step;
    }
    for (int64_t site = start; last_blank >= 0; site += step_from(land, site)) {
        _Atomic uint32_t *signpost = signpost_at(land, site);
        if (signpost != NULL) {
            atomic_store_explicit(signpost, sign, memory_order_relaxed);
        }
        last_blank = site == last_blank ? -1 : last_blank;
    }
    return sign - 1;
}

/* Many walkers advance in turn, which hides their cache misses and needs no branch. */
PHL_INLINE void walk_batch(const terrain *shared, const phl_saddles *saddles, int64_t first,
                           phl_arc *arcs) {
    const terrain land = *shared;
    int count = (int)PHL_MIN(BATCH, saddles->count - first), moving = 2 * count;
    int64_t sites[WALKERS] = {0};
    uint16_t walkers[WALKERS] = {0};
    for (int i = 0; i < count; i++) {
        int64_t saddle = saddles->items[first + i].item, site = phl_saddle_site(saddle);
        const uint8_t *sides =
            phl_saddles_at(land.gradient, land.slope, site)->sides[phl_saddle_place(saddle)];
        for (int side = 0; side < 2; side++) {
            sites[2 * i + side] = site + land.gradient->offsets[sides[side]];
            walkers[2 * i + side] = (uint16_t)(2 * i + side);
        }
    }
    for (int round = 0; round < SHORT_WALK && moving > 0; round++) {
        int still_moving = 0;
        for (int i = 0; i < moving; i++) {
            uint16_t walker = walkers[i];
            int64_t step = step_from(&land, sites[walker]);
            sites[walker] += step;
            walkers[still_moving] = walker;
            still_moving += step != 0;
        }
        moving = still_moving;
    }
    int64_t direction = land.slope == PHL_DOWNHILL ? 1 : -1;
    arcs += land.slope == PHL_DOWNHILL ? first : saddles->count - 1 - first;
    for (int i = 0; i < count; i++) {
        arcs[direction * i] =
            (phl_arc){{node_at(&land, sites[2 * i]), node_at(&land, sites[2 * i + 1])},
                      (uint32_t)(first + i)};
    }
    for (int i = 0; i < moving; i++) {
        int walker = walkers[i];
        arcs[direction * (walker / 2)].ends[walker % 2] = finish_long_walk(shared, sites[walker]);
    }
}

PHL_SIMD_VERSIONS(walk_batch,
                  (const terrain *land, const phl_saddles *saddles, int64_t first, phl_arc *arcs),
                  (land, saddles, first, arcs));

bool phl_walk_arcs(const phl_gradient *gradient, phl_slope slope, const phl_saddles *saddles,
                   phl_arc *arcs, phl_error *error) {
    const phl_lattice *lattice = gradient->lattice;
    terrain land = {gradient, slope, lattice->states, gradient->stars->moves[slope], NULL};
    if (!PHL_NEW_ZEROED(land.signposts, (lattice->count >> SIGNPOST_BITS) + 1, error)) {
        return false;
    }
#pragma omp parallel for schedule(dynamic, 8) num_threads(lattice->threads)
    for (int64_t first = 0; first < saddles->count; first += BATCH) {
        walk_batch_versions[lattice->simd](&land, saddles, first, arcs);
    }
    free(land.signposts);
    return true;
}
