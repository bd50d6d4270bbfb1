#include "cubical/gradient/gradient.h"

#include <assert.h>
#include <string.h>

#include "cubical/values.h"

_Static_assert(PHL_RUN == 64 * PHL_BLOCK_WORDS, "a run of sites is a block of their sets");

enum { CUBE_CODE_BITS = 8, FIRST_PLANE_MOVE = 9 };

/* `lower` says for each move whether that neighbour enters before the vertex. The loops in these
 * two functions unroll completely, which leaves the loops over vertices free to vectorise. An image
 * needs only 16 bits, of which a vector holds twice as many. */
PHL_INLINE uint16_t plane_state(const uint16_t *lower) {
    uint16_t code = 0;
#pragma GCC unroll 4
    for (int i = 0; i < PHL_PLANE_SQUARES; i++) {
        int one = phl_edge_moves[phl_square_edges[i][0]],
            other = phl_edge_moves[phl_square_edges[i][1]];
        code |= lower[PHL_STAY + phl_edge_moves[i]] & 1U << (PHL_PLANE_SQUARES + i);
        code |= lower[PHL_STAY + one] & lower[PHL_STAY + other] & lower[PHL_STAY + one + other] &
                1U << i;
    }
    return (uint16_t)(PHL_FIRST_SHAPE + code);
}

PHL_INLINE uint32_t volume_code(const uint32_t *lower) {
    uint32_t squares[PHL_SQUARES], graph = 0, cubes = 0;
#pragma GCC unroll 6
    for (int edge = 0; edge < PHL_EDGES; edge++) {
        graph |= lower[PHL_STAY + phl_edge_moves[edge]] & 1U << (PHL_SQUARES + edge);
    }
#pragma GCC unroll 12
    for (int square = 0; square < PHL_SQUARES; square++) {
        int one = phl_edge_moves[phl_square_edges[square][0]];
        int other = phl_edge_moves[phl_square_edges[square][1]];
        squares[square] =
            lower[PHL_STAY + one] & lower[PHL_STAY + other] & lower[PHL_STAY + one + other];
        graph |= squares[square] & 1U << square;
    }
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
#define COMPARE(lower, at, first_move, padded)                                                     \
    _Pragma("GCC unroll 27") for (int move = (first_move); move < PHL_NEIGHBOURS - (first_move);   \
                                  move++) {                                                        \
        int64_t offset = phl_move_offset(padded, move);                                            \
        (lower)[move] =                                                                            \
            (move < PHL_STAY ? (at)[offset] <= (at)[0] : (at)[offset] < (at)[0]) ? -1 : 0;         \
    }

#define CLASSIFY_IN_PLANE(keys)                                                                    \
    for (int64_t i = 0; i < count; i++) {                                                          \
        uint16_t lower[PHL_NEIGHBOURS];                                                            \
        COMPARE(lower, (keys) + first + i, FIRST_PLANE_MOVE, &padded)                              \
        states[i] = plane_state(lower);                                                            \
    }

PHL_INLINE void classify_run(const phl_gradient *gradient, int64_t first, int64_t count) {
    const phl_padded_grid padded = *gradient->padded;
    uint16_t *restrict states = padded.states + first;
    if (padded.dimension == 3) {
        uint32_t lower[PHL_NEIGHBOURS], codes[PHL_RUN];
        for (int64_t i = 0; i < count; i++) {
            COMPARE(lower, padded.keys + first + i, 0, &padded)
            codes[i] = volume_code(lower);
        }
        for (int64_t i = 0; i < count; i++) {
            states[i] = volume_state(gradient->stars, codes[i]);
        }
    } else if (padded.key_kind == PHL_SHORT_KEYS) {
        CLASSIFY_IN_PLANE(padded.short_keys)
    } else if (padded.key_kind == PHL_FLOAT_KEYS) {
        CLASSIFY_IN_PLANE(padded.keys)
    } else {
        CLASSIFY_IN_PLANE(padded.double_keys)
    }
}

PHL_SIMD_VERSIONS(classify_run, (const phl_gradient *gradient, int64_t first, int64_t count),
                  (gradient, first, count));

/* Across a periodic seam the order of the indices is not that of the moves. */
static void classify_at_seam(const phl_gradient *gradient, int64_t vertex) {
    const phl_padded_grid *padded = gradient->padded;
    uint64_t key = phl_vertex_key(padded, vertex);
    uint32_t lower[PHL_NEIGHBOURS] = {0};
    uint16_t short_lower[PHL_NEIGHBOURS] = {0};
    int first_move = padded->dimension == 3 ? 0 : FIRST_PLANE_MOVE;
    for (int move = first_move; move < PHL_NEIGHBOURS - first_move; move++) {
        int64_t neighbour = vertex + gradient->offsets[move];
        uint64_t other = phl_vertex_key(padded, neighbour);
        lower[move] =
            -(uint32_t)(other == key ? phl_unwrap(padded, neighbour) < vertex : other < key);
        short_lower[move] = (uint16_t)lower[move];
    }
    padded->states[vertex] = padded->dimension == 3
                                 ? volume_state(gradient->stars, volume_code(lower))
                                 : plane_state(short_lower);
}

static void classify_seams(const phl_gradient *gradient, int axis) {
    const phl_padded_grid *padded = gradient->padded;
    int across = axis == 0 ? 1 : 0, third = axis == 2 ? 1 : 2;
    int64_t lines = padded->dimension == 3 ? padded->size[third] - 2 : 1;
    int64_t far_side = (padded->size[axis] - 3) * padded->stride[axis];
#pragma omp parallel for num_threads(padded->threads)
    for (int64_t line = 1; line <= lines; line++) {
        for (int64_t along = 1; along < padded->size[across] - 1; along++) {
            int64_t vertex = padded->stride[axis] + along * padded->stride[across] +
                             line * padded->stride[third];
            classify_at_seam(gradient, vertex);
            classify_at_seam(gradient, vertex + far_side);
        }
    }
}

/* Rows run into each other, so that short ones fill the vectors too; the borders are set after. */
static void classify_vertices(const phl_gradient *gradient) {
    const phl_padded_grid *padded = gradient->padded;
    int64_t first = 1 + padded->stride[1] + padded->stride[2], end = padded->count - first;
#pragma omp parallel for schedule(dynamic, 64) num_threads(padded->threads)
    for (int64_t vertex = first; vertex < end; vertex += PHL_RUN) {
        classify_run_versions[padded->simd](gradient, vertex, PHL_MIN(PHL_RUN, end - vertex));
    }
    phl_vertex_array states = {padded->states, sizeof *padded->states};
    for (int edge = 0; edge < 2 * padded->dimension; edge++) {
        int axis = edge / 2;
        phl_fill_layer(padded, states, axis, edge % 2 * (padded->size[axis] - 1),
                       padded->periodic[axis] ? edge : PHL_OPEN_BORDER);
        if (padded->periodic[axis] && edge % 2 == 0) {
            classify_seams(gradient, axis);
        }
    }
}

static unsigned cuts_at_layer(const phl_padded_grid *padded, unsigned cuts, int axis,
                              int64_t layer) {
    return cuts & (unsigned)((layer == 1) | (layer == padded->size[axis] - 2) << 1) << 2 * axis;
}

static void classify_cuts(const phl_gradient *gradient, unsigned cuts) {
    const phl_padded_grid *padded = gradient->padded;
    int64_t last = padded->size[0] - 2;
    for (int64_t z = 1; z < padded->size[2] - 1; z++) {
        for (int64_t y = 1; y < padded->size[1] - 1; y++) {
            unsigned of_row = cuts_at_layer(padded, cuts, 1, y) | cuts_at_layer(padded, cuts, 2, z);
            uint16_t *row = padded->states + y * padded->stride[1] + z * padded->stride[2];
            for (int64_t x = 1; x <= last; x += of_row != 0 ? 1 : PHL_MAX(last - 1, 1)) {
                unsigned here = of_row | cuts_at_layer(padded, cuts, 0, x);
                row[x] = here != 0 ? gradient->stars->cut_states[here][row[x]] : row[x];
            }
        }
    }
}

PHL_INLINE uint64_t count_in_plane_codes(uint64_t codes) {
    uint64_t twos = codes - (codes >> 1 & 0x55 * PHL_EACH_BYTE);
    uint64_t fours = (twos & 0x33 * PHL_EACH_BYTE) + (twos >> 2 & 0x33 * PHL_EACH_BYTE);
    uint64_t parts =
        (fours >> PHL_PLANE_SQUARES & 0xF * PHL_EACH_BYTE) - (fours & 0xF * PHL_EACH_BYTE);
    uint64_t regular = (parts + 0x7F * PHL_EACH_BYTE) >> 7 & PHL_EACH_BYTE,
             saddles = parts - regular;
    uint64_t maxima = ~regular & codes & PHL_EACH_BYTE, minima = ~regular & ~codes & PHL_EACH_BYTE;
    return saddles * phl_saddle_unit(PHL_DESCENDING) | saddles * phl_saddle_unit(PHL_ASCENDING) |
           minima * phl_extremum_mask(PHL_DESCENDING) | maxima * phl_extremum_mask(PHL_ASCENDING);
}

/* The critical counts of each vertex in a block. */
typedef union block_counts {
    _Alignas(64) uint8_t bytes[PHL_RUN];
    uint64_t words[PHL_RUN / 8];
} block_counts;

/* What the table says of an image's states, in loops that vectorise. A lower star falls into as
 * many parts as it has more edges than squares, unless it is empty or a full circle. */
PHL_INLINE void count_in_plane(const uint16_t *states, int64_t count, block_counts *counts) {
    const uint8_t one_edge = 1 << PHL_PLANE_SQUARES; /* nothing critical */
    for (int64_t i = 0; i < count; i++) {
        uint16_t code = (uint16_t)(states[i] - PHL_FIRST_SHAPE);
        counts->bytes[i] = (uint8_t)(code > UINT8_MAX ? one_edge : code);
    }
    memset(counts->bytes + count, one_edge, (size_t)(PHL_RUN - count));
    for (int i = 0; i < PHL_LENGTH(counts->words); i++) {
        counts->words[i] = count_in_plane_codes(counts->words[i]);
    }
}

PHL_INLINE void find_critical_vertices(const phl_gradient *gradient, int64_t block) {
    int64_t first = block * PHL_RUN, count = PHL_MIN(PHL_RUN, gradient->padded->count - first);
    const uint16_t *states = gradient->padded->states + first;
    const uint8_t *table = gradient->stars->critical_counts;
    block_counts counts;
    if (gradient->padded->dimension == 2) {
        count_in_plane(states, count, &counts);
    } else {
#pragma GCC unroll 8
        for (int64_t i = 0; i < count; i++) {
            counts.bytes[i] = table[states[i]];
        }
        memset(counts.bytes + count, 0, (size_t)(PHL_RUN - count));
    }
    phl_simd simd = gradient->padded->simd;
#pragma GCC unroll 2
    for (phl_slope slope = PHL_DESCENDING; slope <= PHL_ASCENDING; slope++) {
        phl_set_fill_block(&gradient->extrema[slope], block, counts.bytes, phl_extremum_mask(slope),
                           simd);
        int saddles = phl_set_fill_block(&gradient->saddles[slope], block, counts.bytes,
                                         phl_saddle_mask(slope), simd);
        gradient->saddles_before[slope][block + 1] = saddles / phl_saddle_unit(slope);
    }
}

PHL_SIMD_VERSIONS(find_critical_vertices, (const phl_gradient *gradient, int64_t block),
                  (gradient, block));

#ifndef NDEBUG
static int64_t euler_characteristic(const phl_gradient *gradient, int64_t blocks) {
    int64_t minima = 0, maxima = 0, edges = gradient->saddles_before[PHL_DESCENDING][blocks];
    for (int64_t word = 0; word < blocks * PHL_BLOCK_WORDS; word++) {
        minima += phl_count_bits(gradient->extrema[PHL_DESCENDING].words[word]);
        maxima += phl_count_bits(gradient->extrema[PHL_ASCENDING].words[word]);
    }
    int64_t facets = gradient->saddles_before[PHL_ASCENDING][blocks];
    return minima - edges + (gradient->padded->dimension == 2 ? maxima : facets - maxima);
}
#endif

bool phl_gradient_create(phl_gradient *gradient, const phl_padded_grid *padded, unsigned cuts,
                         phl_error *error) {
    *gradient = (phl_gradient){.padded = padded,
                               .stars = cuts != 0 ? phl_cut_stars() : phl_stars(padded->dimension)};
    for (int move = 0; move < PHL_NEIGHBOURS; move++) {
        gradient->offsets[move] = phl_move_offset(padded, move);
    }
    for (int edge = 0; edge < PHL_EDGES; edge++) {
        int64_t lap = padded->grid_size[edge / 2] * padded->stride[edge / 2];
        gradient->offsets[PHL_WRAP + edge] = edge % 2 == 0 ? lap : -lap;
    }
    int64_t blocks = (padded->count + PHL_RUN - 1) / PHL_RUN;
    for (int slope = PHL_DESCENDING; slope <= PHL_ASCENDING; slope++) {
        if (!phl_set_create(&gradient->extrema[slope], padded->count, error) ||
            !phl_set_create(&gradient->saddles[slope], padded->count, error) ||
            !PHL_NEW_ZEROED(gradient->saddles_before[slope], blocks + 1, error)) {
            return false;
        }
    }
    classify_vertices(gradient);
    if (cuts != 0) {
        classify_cuts(gradient, cuts);
    }
#pragma omp parallel for num_threads(padded->threads)
    for (int64_t block = 0; block < blocks; block++) {
        find_critical_vertices_versions[padded->simd](gradient, block);
    }
    for (int slope = PHL_DESCENDING; slope <= PHL_ASCENDING; slope++) {
        for (int64_t block = 0; block < blocks; block++) {
            gradient->saddles_before[slope][block + 1] += gradient->saddles_before[slope][block];
        }
    }
    /* The Morse relation: the critical cells have the Euler characteristic of a box or a torus. */
    assert(euler_characteristic(gradient, blocks) == !padded->any_periodic);
    return true;
}

void phl_gradient_free(phl_gradient *gradient) {
    for (int slope = PHL_DESCENDING; slope <= PHL_ASCENDING; slope++) {
        phl_set_free(&gradient->extrema[slope]);
        phl_set_free(&gradient->saddles[slope]);
        free(gradient->saddles_before[slope]);
    }
}

static void list_block(const phl_gradient *gradient, phl_slope slope, int64_t block,
                       int64_t *items) {
    int64_t vertices[PHL_BLOCK_ROOM];
    int count = phl_set_list(&gradient->saddles[slope], block, gradient->padded->simd, vertices);
    for (int i = 0; i < count; i++) {
        int here = phl_saddles_at(gradient, slope, vertices[i])->count;
        *items++ = vertices[i] << PHL_PLACE_BITS;
        for (int place = 1; place < here; place++) {
            *items++ = vertices[i] << PHL_PLACE_BITS | place;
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
#pragma omp parallel for num_threads(gradient->padded->threads)
    for (int64_t block = 0; block < blocks; block++) {
        list_block(gradient, slope, block, saddles->items + before[block]);
    }
    return true;
}
