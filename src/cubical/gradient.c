#include "cubical/gradient.h"

#include <string.h>

#include "cubical/classify.h"
#include "cubical/values.h"

_Static_assert(PHL_RUN == 64 * PHL_BLOCK_WORDS, "a run of sites is a block of their sets");

/* What the table says of an image's states, in loops that vectorise. Short of a full circle, the
 * lower star falls into as many parts as it has more edges than squares. */
PHL_INLINE void take_plane_census(const uint16_t *states, int64_t count, uint8_t *restrict census) {
    const uint16_t one_edge = PHL_FIRST_SHAPE + (1 << PHL_PLANE_SQUARES);
    for (int64_t i = 0; i < count; i++) {
        census[i] =
            (uint8_t)((states[i] < PHL_FIRST_SHAPE ? one_edge : states[i]) - PHL_FIRST_SHAPE);
    }
    for (int64_t i = 0; i < count; i++) {
        uint8_t code = census[i], twos = (uint8_t)(code - (code >> 1 & 0x55));
        uint8_t fours = (uint8_t)((twos & 0x33) + (twos >> 2 & 0x33));
        uint8_t saddles = (uint8_t)((fours >> PHL_PLANE_SQUARES) - (fours & 0xF) - 1);
        uint8_t both =
            (uint8_t)(saddles * (phl_saddle_unit(PHL_DOWNHILL) + phl_saddle_unit(PHL_UPHILL)));
        both = code == 0 ? phl_extremum_mask(PHL_DOWNHILL) : both;
        census[i] = code == UINT8_MAX ? phl_extremum_mask(PHL_UPHILL) : both;
    }
}

PHL_INLINE void find_critical_sites(const phl_gradient *gradient, int64_t block) {
    int64_t first = block * PHL_RUN, count = PHL_MIN(PHL_RUN, gradient->lattice->count - first);
    const uint16_t *states = gradient->lattice->states + first;
    const uint8_t *table = gradient->stars->census;
    _Alignas(64) uint8_t census[PHL_RUN];
    if (gradient->lattice->dimension == 2) {
        take_plane_census(states, count, census);
    } else {
#pragma GCC unroll 8
        for (int64_t i = 0; i < count; i++) {
            census[i] = table[states[i]];
        }
    }
    if (count < PHL_RUN) {
        memset(census + count, 0, (size_t)(PHL_RUN - count));
    }
    phl_simd simd = gradient->lattice->simd;
#pragma GCC unroll 2
    for (phl_slope slope = PHL_DOWNHILL; slope <= PHL_UPHILL; slope++) {
        phl_set_fill_block(&gradient->extrema[slope], block, census, phl_extremum_mask(slope),
                           simd);
        phl_set_fill_block(&gradient->saddles[slope], block, census, phl_saddle_mask(slope), simd);
        uint16_t saddles = 0;
        for (int i = 0; i < PHL_RUN; i++) {
            saddles += (census[i] & phl_saddle_mask(slope)) / phl_saddle_unit(slope);
        }
        gradient->saddles_before[slope][block + 1] = saddles;
    }
}

PHL_SIMD_VERSIONS(find_critical_sites, (const phl_gradient *gradient, int64_t block),
                  (gradient, block));

bool phl_gradient_create(phl_gradient *gradient, const phl_lattice *lattice, phl_error *error) {
    *gradient = (phl_gradient){.lattice = lattice, .stars = phl_stars(lattice->dimension)};
    for (int move = 0; move < PHL_NEIGHBOURS; move++) {
        gradient->offsets[move] = phl_move_offset(lattice, move);
    }
    for (int edge = 0; edge < PHL_EDGES; edge++) {
        int64_t lap = lattice->grid_size[edge / 2] * lattice->stride[edge / 2];
        gradient->offsets[PHL_WRAP + edge] = edge % 2 == 0 ? lap : -lap;
    }
    int64_t blocks = (lattice->count + PHL_RUN - 1) / PHL_RUN;
    for (int slope = PHL_DOWNHILL; slope <= PHL_UPHILL; slope++) {
        if (!phl_set_create(&gradient->extrema[slope], lattice->count, error) ||
            !phl_set_create(&gradient->saddles[slope], lattice->count, error) ||
            !PHL_NEW_ZEROED(gradient->saddles_before[slope], blocks + 1, error)) {
            return false;
        }
    }
    phl_classify_sites(gradient);
#pragma omp parallel for num_threads(lattice->threads)
    for (int64_t block = 0; block < blocks; block++) {
        find_critical_sites_versions[lattice->simd](gradient, block);
    }
    for (int slope = PHL_DOWNHILL; slope <= PHL_UPHILL; slope++) {
        for (int64_t block = 0; block < blocks; block++) {
            gradient->saddles_before[slope][block + 1] += gradient->saddles_before[slope][block];
        }
    }
    return true;
}

void phl_gradient_free(phl_gradient *gradient) {
    for (int slope = PHL_DOWNHILL; slope <= PHL_UPHILL; slope++) {
        phl_set_free(&gradient->extrema[slope]);
        phl_set_free(&gradient->saddles[slope]);
        free(gradient->saddles_before[slope]);
    }
}

static void list_block(const phl_gradient *gradient, phl_slope slope, int64_t block,
                       int64_t *items) {
    int64_t sites[PHL_BLOCK_ROOM];
    int count = phl_set_list(&gradient->saddles[slope], block, gradient->lattice->simd, sites);
    for (int i = 0; i < count; i++) {
        int here = phl_saddles_at(gradient, slope, sites[i])->count;
        *items++ = sites[i] << PHL_PLACE_BITS;
        for (int place = 1; place < here; place++) {
            *items++ = sites[i] << PHL_PLACE_BITS | place;
        }
    }
}

bool phl_list_saddles(const phl_gradient *gradient, phl_slope slope, phl_saddles *saddles,
                      phl_error *error) {
    int64_t blocks = phl_set_block_count(&gradient->saddles[slope]);
    const int64_t *before = gradient->saddles_before[slope];
    saddles->count = before[blocks];
    if (!phl_check_critical_count(saddles->count, error) ||
        !PHL_NEW(saddles->items, saddles->count, error)) {
        return false;
    }
#pragma omp parallel for num_threads(gradient->lattice->threads)
    for (int64_t block = 0; block < blocks; block++) {
        list_block(gradient, slope, block, saddles->items + before[block]);
    }
    return true;
}
