/* A discrete Morse gradient on the lower star of a vertex, that is, on the cells whose last vertex
 * to enter it is. Cells are paired off as far as possible; those left over are critical, and only
 * they change the topology. Robins, Wood and Sheppard (2011) process each lower star in the order
 * of its values. Here the pairing depends only on which cells the star has, so it is found once for
 * each shape, by spanning forests, and kept in a table. */
#pragma once

#include <stdint.h>

/* The edges at a vertex are numbered -x, +x, -y, +y, -z, +z. A square is spanned by two of them,
 * and a cube by three: bit k of its number says that it lies on the plus side of axis k. */
enum { PHL_EDGES = 6, PHL_SQUARES = 12, PHL_CUBES = 8, PHL_PLANE_EDGES = 4, PHL_PLANE_SQUARES = 4 };

static const uint8_t phl_square_edges[PHL_SQUARES][2] = {
    {0, 2}, {1, 2}, {0, 3}, {1, 3}, {0, 4}, {1, 4}, {0, 5}, {1, 5}, {2, 4}, {3, 4}, {2, 5}, {3, 5}};

static const uint8_t phl_cube_squares[PHL_CUBES][3] = {
    {0, 4, 8}, {1, 5, 8}, {2, 4, 9}, {3, 5, 9}, {0, 6, 10}, {1, 7, 10}, {2, 6, 11}, {3, 7, 11}};

/* A move to the neighbour at (dx, dy, dz) is PHL_STAY + dx + 3 dy + 9 dz. The move PHL_WRAP + e
 * leads from the periodic border on the side of edge e to the vertex that it repeats. */
enum {
    PHL_STAY = 13,
    PHL_NEIGHBOURS = 27,
    PHL_WRAP = PHL_NEIGHBOURS,
    PHL_MOVES = PHL_WRAP + PHL_EDGES
};

static const int phl_edge_moves[PHL_EDGES] = {-1, 1, -3, 3, -9, 9};

/* States below PHL_EDGES mark the periodic borders. The open border and the stars follow. */
enum { PHL_OPEN_BORDER = PHL_EDGES, PHL_FIRST_SHAPE = 8, PHL_MOST_SADDLES = 7 };

/* Descending paths lead from critical edges to minima. Ascending ones lead to maxima from critical
 * facets, the cells between two top cells: squares in a volume, and edges again in an image.
 * Critical edges and facets are the saddles. */
typedef enum phl_slope { PHL_DESCENDING, PHL_ASCENDING } phl_slope;

typedef struct phl_star_saddles {
    uint8_t count;
    uint8_t cells[PHL_MOST_SADDLES];    /* in the order of the filtration */
    uint8_t sides[PHL_MOST_SADDLES][2]; /* moves into the two regions that each one joins */
} phl_star_saddles;

/* A byte counts a state's critical cells. For each slope, it has a bit for an extremum and three
 * for the saddles. */
static inline uint8_t phl_extremum_mask(phl_slope slope) {
    return (uint8_t)(8 << 4 * slope);
}

static inline uint8_t phl_saddle_unit(phl_slope slope) {
    return (uint8_t)(1 << 4 * slope);
}

static inline uint8_t phl_saddle_mask(phl_slope slope) {
    return (uint8_t)(PHL_MOST_SADDLES * phl_saddle_unit(slope));
}

/* An edge is paired with the square that it spans with another edge, or else it is one of these. */
enum { PHL_PAIRED_WITH_VERTEX = PHL_EDGES, PHL_CRITICAL_EDGE };

/* The same in five bits: 0 unless the edge is paired with a square. The two edges along the edge's
 * own axis cannot be its partner, so there are 24 other codes. */
enum { PHL_FLOW_BITS = 5, PHL_FLOW_CODES = 1 << PHL_FLOW_BITS };

static inline uint32_t phl_flow_code(int edge, int partner) {
    return (uint32_t)(1 + 4 * edge + (partner > edge ? partner - 2 : partner));
}

/* A brick ends at cuts, which it shares with its neighbours. The star of a vertex on a cut has no
 * cells beyond it, and pairs no cell of the cut with one outside. Both bricks therefore give the
 * cut the same gradient, and no path leaves it. These stars have states of their own, whose saddles
 * rise by their numbers. A critical square in a cut has only one side, which it lists twice. */
enum { PHL_FIRST_CUT_STATE = PHL_FIRST_SHAPE + 15935, PHL_STATES = PHL_FIRST_CUT_STATE + 5330 };

/* A set of cuts has a bit for each edge that would cross one. It has at most one for each axis. */
enum { PHL_CUT_SETS = 1 << PHL_EDGES };

/* An image uses only the first states. */
typedef struct phl_star_table {
    uint8_t critical_counts[PHL_STATES];
    uint8_t moves[2][PHL_STATES]; /* by slope: to a lower or a higher neighbour, if there is one */
    phl_star_saddles saddles[2][PHL_STATES];
    uint8_t partners[PHL_STATES][8]; /* by edge */
    uint32_t flow_codes[PHL_STATES]; /* of all edges, the first lowest */

    /* In a volume, the state is first_state[edges << PHL_SQUARES | squares] plus one bit for each
     * cube whose squares are all present, the last cube lowest. In an image it is
     * PHL_FIRST_SHAPE + (edges << PHL_PLANE_SQUARES | squares). */
    uint16_t first_state[1 << (PHL_EDGES + PHL_SQUARES)];

    /* The state on a set of cuts, by the state that the vertex has where the grid simply ends. */
    uint16_t cut_states[PHL_CUT_SETS][PHL_FIRST_CUT_STATE];
} phl_star_table;

/* For 2 or 3 dimensions. Built on first use. */
const phl_star_table *phl_stars(int dimension);

/* The table for 3 dimensions, with the states on cuts. */
const phl_star_table *phl_cut_stars(void);
