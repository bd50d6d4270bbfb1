#include "cubical/gradient.h"

#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "cubical/values.h"

enum { CUBE_CODE_BITS = 8 };

/* `lower` says for each move whether that neighbour enters before the site. The loops in these
 * functions unroll completely, which leaves the loops over sites free to vectorise. */
PHL_INLINE uint32_t graph_code(const uint32_t *lower, int edge_count, int square_count,
                               uint32_t *squares) {
    uint32_t code = 0;
#pragma GCC unroll 6
    for (int edge = 0; edge < edge_count; edge++) {
        code |= lower[PHL_STAY + phl_edge_moves[edge]] & 1U << (square_count + edge);
    }
#pragma GCC unroll 12
    for (int square = 0; square < square_count; square++) {
        int one = phl_edge_moves[phl_square_edges[square][0]];
        int other = phl_edge_moves[phl_square_edges[square][1]];
        squares[square] =
            lower[PHL_STAY + one] & lower[PHL_STAY + other] & lower[PHL_STAY + one + other];
        code |= squares[square] & 1U << square;
    }
    return code;
}

PHL_INLINE uint16_t plane_state(const uint32_t *lower) {
    uint32_t squares[PHL_PLANE_SQUARES];
    return (uint16_t)(PHL_FIRST_SHAPE +
                      graph_code(lower, PHL_PLANE_EDGES, PHL_PLANE_SQUARES, squares));
}

PHL_INLINE uint32_t volume_code(const uint32_t *lower) {
    uint32_t squares[PHL_SQUARES], cubes = 0;
    uint32_t graph = graph_code(lower, PHL_EDGES, PHL_SQUARES, squares);
#pragma GCC unroll 8
    for (int cube = 0; cube < PHL_CUBES; cube++) {
        const uint8_t *sides = phl_cube_squares[cube];
        int corner = 2 * (cube & 1) + 3 * (cube & 2) + 18 * (cube >> 2);
        uint32_t allowed = squares[sides[0]] & squares[sides[1]] & squares[sides[2]];
        cubes += allowed & (cubes - lower[corner]); /* appends a bit where the cube is allowed */
    }
    return graph << CUBE_CODE_BITS | cubes;
}

static inline uint16_t volume_state(const phl_star_table *stars, uint32_t code) {
    return (uint16_t)(stars->first_state[code >> CUBE_CODE_BITS] + (uint8_t)code);
}

/* Sets lower[move] to all ones or to zero. Among equal keys, the smaller index enters first. */
#define COMPARE(lower, at, first_move, lattice)                                                    \
    _Pragma("GCC unroll 27") for (int move = (first_move); move < PHL_NEIGHBOURS - (first_move);   \
                                  move++) {                                                        \
        int64_t offset = phl_move_offset(lattice, move);                                           \
        (lower)[move] =                                                                            \
            -(uint32_t)(move < PHL_STAY ? (at)[offset] <= (at)[0] : (at)[offset] < (at)[0]);       \
    }

PHL_INLINE void classify_run(const phl_gradient *gradient, int64_t first, int64_t count) {
    const phl_lattice *lattice = gradient->lattice;
    uint16_t *restrict states = lattice->states + first;
    uint32_t lower[PHL_NEIGHBOURS];
    if (lattice->dimension == 3) {
        const int32_t *keys = lattice->keys + first;
        uint32_t codes[PHL_RUN];
        for (int64_t i = 0; i < count; i++) {
            COMPARE(lower, keys + i, 0, lattice)
            codes[i] = volume_code(lower);
        }
        for (int64_t i = 0; i < count; i++) {
            states[i] = volume_state(gradient->stars, codes[i]);
        }
    } else if (lattice->keys != NULL) {
        const int32_t *keys = lattice->keys + first;
        for (int64_t i = 0; i < count; i++) {
            COMPARE(lower, keys + i, 9, lattice)
            states[i] = plane_state(lower);
        }
    } else {
        const int64_t *keys = lattice->wide_keys + first;
        for (int64_t i = 0; i < count; i++) {
            COMPARE(lower, keys + i, 9, lattice)
            states[i] = plane_state(lower);
        }
    }
}

PHL_SIMD_VERSIONS(classify_run, (const phl_gradient *gradient, int64_t first, int64_t count),
                  (gradient, first, count));

/* Across a periodic seam the order of the indices is not that of the moves. */
static void classify_at_seam(const phl_gradient *gradient, int64_t site) {
    const phl_lattice *lattice = gradient->lattice;
    uint64_t key = phl_lattice_key(lattice, site);
    uint32_t lower[PHL_NEIGHBOURS] = {0};
    int first_move = lattice->dimension == 3 ? 0 : 9;
    for (int move = first_move; move < PHL_NEIGHBOURS - first_move; move++) {
        int64_t neighbour = site + gradient->offsets[move];
        uint64_t other = phl_lattice_key(lattice, neighbour);
        lower[move] =
            -(uint32_t)(other == key ? phl_lattice_unwrap(lattice, neighbour) < site : other < key);
    }
    lattice->states[site] = lattice->dimension == 3
                                ? volume_state(gradient->stars, volume_code(lower))
                                : plane_state(lower);
}

static void classify_seams(const phl_gradient *gradient, int axis) {
    const phl_lattice *lattice = gradient->lattice;
    int across = axis == 0 ? 1 : 0, third = axis == 2 ? 1 : 2;
    int64_t lines = lattice->dimension == 3 ? lattice->size[third] - 2 : 1;
    int64_t far_side = (lattice->size[axis] - 3) * lattice->stride[axis];
#pragma omp parallel for num_threads(lattice->threads)
    for (int64_t line = 1; line <= lines; line++) {
        for (int64_t along = 1; along < lattice->size[across] - 1; along++) {
            int64_t site = lattice->stride[axis] + along * lattice->stride[across] +
                           line * lattice->stride[third];
            classify_at_seam(gradient, site);
            classify_at_seam(gradient, site + far_side);
        }
    }
}

/* Rows run into each other, so that short ones fill the vectors too; the borders are set after. */
static void classify(const phl_gradient *gradient) {
    const phl_lattice *lattice = gradient->lattice;
    int64_t first = 1 + lattice->stride[1] + lattice->stride[2], end = lattice->count - first;
#pragma omp parallel for schedule(dynamic, 64) num_threads(lattice->threads)
    for (int64_t site = first; site < end; site += PHL_RUN) {
        classify_run_versions[lattice->simd](gradient, site, PHL_MIN(PHL_RUN, end - site));
    }
    phl_site_array states = {lattice->states, sizeof *lattice->states};
    for (int edge = 0; edge < 2 * lattice->dimension; edge++) {
        int axis = edge / 2;
        phl_lattice_fill_layer(lattice, states, axis, edge % 2 * (lattice->size[axis] - 1),
                               lattice->periodic[axis] ? edge : PHL_OUTSIDE);
        if (lattice->periodic[axis] && edge % 2 == 0) {
            classify_seams(gradient, axis);
        }
    }
}

/* Gathers one bit of each of 64 bytes. */
PHL_INLINE uint64_t gather_bits(const uint8_t *bytes, int bit) {
    uint64_t word = 0;
#ifdef __SSE2__
    for (int start = 0; start < 64; start += 16) {
        __m128i group = _mm_loadu_si128((const __m128i *)(bytes + start));
        word |= (uint64_t)_mm_movemask_epi8(_mm_slli_epi64(group, 7 - bit)) << start;
    }
#else
    for (int i = 0; i < 64; i++) {
        word |= (uint64_t)(bytes[i] >> bit & 1) << i;
    }
#endif
    return word;
}

/* What the table says of an image's state, in a form that vectorises. Short of a full circle, the
 * lower star falls into as many parts as it has more edges than squares. */
PHL_INLINE uint8_t plane_kinds(uint16_t state) {
    uint16_t code = (uint16_t)(state - PHL_FIRST_SHAPE);
    uint16_t twos = (uint16_t)(code - (code >> 1 & 0x55));
    uint16_t fours = (uint16_t)((twos & 0x33) + (twos >> 2 & 0x33));
    uint16_t parts = (uint16_t)((fours >> PHL_PLANE_SQUARES) - (fours & 0xF));
    uint16_t kinds = parts > 1 ? 3 << PHL_SADDLE_BIT : 0;
    kinds = code == 0 ? 1 << (PHL_EXTREMUM_BIT + PHL_DOWNHILL) : kinds;
    kinds = code == UINT8_MAX ? 1 << (PHL_EXTREMUM_BIT + PHL_UPHILL) : kinds;
    return (uint8_t)(state < PHL_FIRST_SHAPE ? 0 : kinds);
}

PHL_INLINE void find_critical_sites(const phl_gradient *gradient, int64_t first) {
    const uint16_t *states = gradient->lattice->states + first;
    const uint8_t *table = gradient->stars->kinds;
    int64_t count = PHL_MIN(PHL_RUN, gradient->lattice->count - first);
    uint8_t kinds[PHL_RUN] = {0};
    if (gradient->lattice->dimension == 2) {
        for (int64_t i = 0; i < count; i++) {
            kinds[i] = plane_kinds(states[i]);
        }
    } else {
#pragma GCC unroll 8
        for (int64_t i = 0; i < count; i++) {
            kinds[i] = table[states[i]];
        }
    }
    for (int64_t start = 0; start < count; start += 64) {
        for (int slope = PHL_DOWNHILL; slope <= PHL_UPHILL; slope++) {
            int64_t word = (first + start) / 64;
            gradient->extrema[slope].words[word] =
                gather_bits(kinds + start, PHL_EXTREMUM_BIT + slope);
            gradient->saddles[slope].words[word] =
                gather_bits(kinds + start, PHL_SADDLE_BIT + slope);
        }
    }
}

PHL_SIMD_VERSIONS(find_critical_sites, (const phl_gradient *gradient, int64_t first),
                  (gradient, first));

bool phl_gradient_create(phl_gradient *gradient, const phl_lattice *lattice, phl_error *error) {
    *gradient = (phl_gradient){.lattice = lattice, .stars = phl_stars(lattice->dimension)};
    for (int move = 0; move < PHL_NEIGHBOURS; move++) {
        gradient->offsets[move] = phl_move_offset(lattice, move);
    }
    for (int edge = 0; edge < PHL_EDGES; edge++) {
        int64_t lap = lattice->grid_size[edge / 2] * lattice->stride[edge / 2];
        gradient->offsets[PHL_WRAP + edge] = edge % 2 == 0 ? lap : -lap;
    }
    for (int slope = PHL_DOWNHILL; slope <= PHL_UPHILL; slope++) {
        if (!phl_set_create(&gradient->extrema[slope], lattice->count, error) ||
            !phl_set_create(&gradient->saddles[slope], lattice->count, error)) {
            return false;
        }
    }
    classify(gradient);
#pragma omp parallel for num_threads(lattice->threads)
    for (int64_t first = 0; first < lattice->count; first += PHL_RUN) {
        find_critical_sites_versions[lattice->simd](gradient, first);
    }
    return true;
}

void phl_gradient_free(phl_gradient *gradient) {
    for (int slope = PHL_DOWNHILL; slope <= PHL_UPHILL; slope++) {
        phl_set_free(&gradient->extrema[slope]);
        phl_set_free(&gradient->saddles[slope]);
    }
}

/* Counts the saddles in a block of sites, and lists them if there is room for it. */
PHL_INLINE int64_t list_block(const phl_gradient *gradient, phl_slope slope, int64_t block,
                              int64_t *items) {
    int64_t sites[PHL_BLOCK_ROOM], count = 0;
    for (int i = 0, end = phl_set_list(&gradient->saddles[slope], block, sites); i < end; i++) {
        int here = phl_saddles_at(gradient, slope, sites[i])->count;
        for (int place = 0; items != NULL && (place == 0 || place < here); place++) {
            items[count + place] = sites[i] << PHL_PLACE_BITS | place;
        }
        count += here;
    }
    return count;
}

bool phl_list_saddles(const phl_gradient *gradient, phl_slope slope, phl_saddles *saddles,
                      phl_error *error) {
    int64_t blocks = phl_set_block_count(&gradient->saddles[slope]);
    int64_t *starts;
    if (!PHL_NEW_ZEROED(starts, blocks + 1, error)) {
        return false;
    }
#pragma omp parallel for num_threads(gradient->lattice->threads)
    for (int64_t block = 0; block < blocks; block++) {
        starts[block + 1] = list_block(gradient, slope, block, NULL);
    }
    for (int64_t block = 0; block < blocks; block++) {
        starts[block + 1] += starts[block];
    }
    saddles->count = starts[blocks];
    bool ok = phl_check_critical_count(saddles->count, error) &&
              PHL_NEW(saddles->items, saddles->count, error);
    if (ok) {
#pragma omp parallel for num_threads(gradient->lattice->threads)
        for (int64_t block = 0; block < blocks; block++) {
            list_block(gradient, slope, block, saddles->items + starts[block]);
        }
    }
    free(starts);
    return ok;
}
