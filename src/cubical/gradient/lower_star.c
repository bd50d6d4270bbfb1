#include "cubical/gradient/lower_star.h"

#include <assert.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>

enum { PLANE_STATES = PHL_FIRST_SHAPE + 256, NONE = -1 };

static phl_star_table plane_table, volume_table;

/* The cells of a lower star, as bit sets. */
typedef struct star {
    unsigned edges, squares, cubes;
    unsigned cuts;
} star;

static bool has(unsigned set, int member) {
    return (set >> member & 1) != 0;
}

static bool is_cut(star shape, int axis) {
    return (shape.cuts >> 2 * axis & 3) != 0;
}

static bool is_beyond_cut(star shape, int cube) {
    bool beyond = false;
    for (int axis = 0; axis < 3; axis++) {
        beyond |= has(shape.cuts, 2 * axis + has((unsigned)cube, axis));
    }
    return beyond;
}

/* The cells of the star that lie in all of its cuts. */
static star within_cuts(star shape) {
    for (int axis = 0; axis < 3; axis++) {
        if (is_cut(shape, axis)) {
            shape.edges &= ~(3U << 2 * axis);
            shape.squares &= 0xFU << 4 * (2 - axis);
            shape.cubes = 0;
        }
    }
    return shape;
}

static int other_edge(int square, int edge) {
    const uint8_t *edges = phl_square_edges[square];
    return edges[0] == edge ? edges[1] : edges[1] == edge ? edges[0] : NONE;
}

static uint8_t edge_move(int edge) {
    return (uint8_t)(PHL_STAY + phl_edge_moves[edge]);
}

static int square_diagonal(int square) {
    return phl_edge_moves[phl_square_edges[square][0]] +
           phl_edge_moves[phl_square_edges[square][1]];
}

static int cube_diagonal(int cube) {
    int diagonal = 0;
    for (int axis = 0; axis < 3; axis++) {
        diagonal += phl_edge_moves[2 * axis + has((unsigned)cube, axis)];
    }
    return diagonal;
}

/* A missing cell whose faces are all present has its far corner above the vertex. These two give a
 * move to such a corner inside a missing square or cube. */
static uint8_t exit_of_square(star shape, int square) {
    const uint8_t *edges = phl_square_edges[square];
    for (int i = 0; i < 2; i++) {
        if (!has(shape.edges, edges[i])) {
            return edge_move(edges[i]);
        }
    }
    return (uint8_t)(PHL_STAY + square_diagonal(square));
}

static uint8_t exit_of_cube(star shape, int cube) {
    for (int i = 0; i < 3; i++) {
        if (!has(shape.squares, phl_cube_squares[cube][i])) {
            return exit_of_square(shape, phl_cube_squares[cube][i]);
        }
    }
    return (uint8_t)(PHL_STAY + cube_diagonal(cube));
}

static void add_saddle(phl_star_saddles *saddles, int cell, uint8_t one_side, uint8_t other_side) {
    assert(saddles->count < PHL_MOST_SADDLES);
    saddles->cells[saddles->count] = (uint8_t)cell;
    saddles->sides[saddles->count][0] = one_side;
    saddles->sides[saddles->count++][1] = other_side;
}

/* Grows a spanning forest over the edges, linked by squares. The first root is paired with the
 * vertex and the other roots are critical. Returns the squares that it has not used. */
static unsigned pair_edges(phl_star_table *table, int state, star shape) {
    uint8_t *partners = table->partners[state], *down = &table->moves[PHL_DESCENDING][state];
    unsigned waiting = shape.edges, unused = shape.squares;
    *down = PHL_STAY;
    while (waiting != 0) {
        int root = __builtin_ctz(waiting), queue[PHL_EDGES] = {root};
        waiting ^= 1U << root;
        if (*down == PHL_STAY) {
            *down = edge_move(root);
            partners[root] = PHL_PAIRED_WITH_VERTEX;
        } else {
            add_saddle(&table->saddles[PHL_DESCENDING][state], root, *down, edge_move(root));
            partners[root] = PHL_CRITICAL_EDGE;
        }
        for (int front = 0, back = 1; front < back && waiting != 0; front++) {
            for (unsigned rest = unused; rest != 0; rest &= rest - 1) {
                int square = __builtin_ctz(rest), edge = other_edge(square, queue[front]);
                if (edge != NONE && has(waiting, edge)) {
                    waiting ^= 1U << edge;
                    unused ^= 1U << square;
                    partners[edge] = (uint8_t)queue[front];
                    queue[back++] = edge;
                }
            }
        }
    }
    return unused;
}

/* An edge that leaves a cut is paired with a square that it spans with an edge in that cut. */
static unsigned pair_normal_edges(phl_star_table *table, int state, star shape, unsigned unused) {
    for (unsigned rest = shape.edges & ~within_cuts(shape).edges; rest != 0; rest &= rest - 1) {
        int edge = __builtin_ctz(rest), partner = PHL_CRITICAL_EDGE;
        for (int square = 0; square < PHL_SQUARES && partner == PHL_CRITICAL_EDGE; square++) {
            int other = other_edge(square, edge);
            if (has(unused, square) && other != NONE && !is_cut(shape, other / 2)) {
                unused ^= 1U << square;
                partner = other;
            }
        }
        table->partners[state][edge] = (uint8_t)partner;
        if (partner == PHL_CRITICAL_EDGE) {
            add_saddle(&table->saddles[PHL_DESCENDING][state], edge,
                       table->moves[PHL_DESCENDING][state], edge_move(edge));
        }
    }
    return unused;
}

/* Floods the present cubes from the missing ones, through unused squares. Squares that the flood
 * does not cross are critical. */
static void pair_cubes(phl_star_table *table, int state, star shape, unsigned unused) {
    uint8_t exits[PHL_CUBES];
    int queue[PHL_CUBES], back = 0;
    for (int cube = 0; cube < PHL_CUBES; cube++) {
        bool missing = !has(shape.cubes, cube) && !is_beyond_cut(shape, cube);
        exits[cube] = missing ? exit_of_cube(shape, cube) : PHL_STAY;
        if (exits[cube] != PHL_STAY) {
            queue[back++] = cube;
        }
    }
    table->moves[PHL_ASCENDING][state] = back == 0 ? PHL_STAY : exits[queue[back - 1]];
    for (int front = 0; front < back; front++) {
        for (int i = 0; i < 3; i++) {
            int cube = queue[front], square = phl_cube_squares[cube][i], beyond = cube ^ 4 >> i;
            if (!has(unused, square) || is_cut(shape, 2 - i)) {
                continue;
            }
            unused ^= 1U << square;
            if (exits[beyond] == PHL_STAY) {
                exits[beyond] = exits[cube];
                queue[back++] = beyond;
            } else {
                add_saddle(&table->saddles[PHL_ASCENDING][state], square, exits[cube],
                           exits[beyond]);
            }
        }
    }
    for (int cube = 0; shape.cuts != 0 && cube < PHL_CUBES; cube++) {
        for (int i = 0; i < 3; i++) {
            int square = phl_cube_squares[cube][i];
            if (has(unused, square) && is_cut(shape, 2 - i) && !is_beyond_cut(shape, cube)) {
                add_saddle(&table->saddles[PHL_ASCENDING][state], square, exits[cube], exits[cube]);
            }
        }
    }
}

/* Turns around a pixel from an edge, through one of its squares, to the first missing square. */
static uint8_t exit_around(star shape, int edge, int square) {
    while (has(shape.squares, square)) {
        edge = other_edge(square, edge);
        square ^= edge < 2 ? 2 : 1;
    }
    return exit_of_square(shape, square);
}

static void find_plane_exits(phl_star_table *table, int state, star shape) {
    table->moves[PHL_ASCENDING][state] = PHL_STAY;
    for (int square = 0; square < PHL_PLANE_SQUARES; square++) {
        if (!has(shape.squares, square)) {
            table->moves[PHL_ASCENDING][state] = exit_of_square(shape, square);
        }
    }
    const phl_star_saddles *edges = &table->saddles[PHL_DESCENDING][state];
    for (int i = 0; i < edges->count; i++) {
        static const uint8_t squares[PHL_PLANE_EDGES][2] = {{0, 2}, {1, 3}, {0, 1}, {2, 3}};
        int edge = edges->cells[i];
        add_saddle(&table->saddles[PHL_ASCENDING][state], edge,
                   exit_around(shape, edge, squares[edge][0]),
                   exit_around(shape, edge, squares[edge][1]));
    }
}

/* Any corner of the lower star is joined to the vertex when that enters, so a walk may go to any,
 * and the farthest makes it shortest. */
static uint8_t farthest_descent(star shape, uint8_t along_edge) {
    return shape.cubes != 0 ? (uint8_t)(PHL_STAY + cube_diagonal(__builtin_ctz(shape.cubes)))
           : shape.squares != 0
               ? (uint8_t)(PHL_STAY + square_diagonal(__builtin_ctz(shape.squares)))
               : along_edge;
}

static void describe(phl_star_table *table, int state, star shape) {
    assert(state < PHL_STATES);
    star inner = within_cuts(shape);
    unsigned unused = pair_edges(table, state, inner) | (shape.squares & ~inner.squares);
    if (table == &volume_table) {
        pair_cubes(table, state, shape, pair_normal_edges(table, state, shape, unused));
    } else {
        find_plane_exits(table, state, shape);
    }
    table->moves[PHL_DESCENDING][state] =
        farthest_descent(inner, table->moves[PHL_DESCENDING][state]);
    for (unsigned rest = shape.edges; rest != 0; rest &= rest - 1) {
        int edge = __builtin_ctz(rest), partner = table->partners[state][edge];
        table->flow_codes[state] |=
            partner < PHL_EDGES ? phl_flow_code(edge, partner) << PHL_FLOW_BITS * edge : 0;
    }
    for (phl_slope slope = PHL_DESCENDING; slope <= PHL_ASCENDING; slope++) {
        table->critical_counts[state] |=
            table->moves[slope][state] == PHL_STAY ? phl_extremum_mask(slope) : 0;
        table->critical_counts[state] |=
            (uint8_t)(table->saddles[slope][state].count * phl_saddle_unit(slope));
    }
}

static void describe_borders(phl_star_table *table) {
    for (int state = 0; state < PHL_FIRST_SHAPE; state++) {
        uint8_t move = (uint8_t)(state < PHL_EDGES ? PHL_WRAP + state : PHL_STAY);
        table->moves[PHL_DESCENDING][state] = table->moves[PHL_ASCENDING][state] = move;
    }
}

static unsigned spanned_squares(unsigned edges) {
    unsigned squares = 0;
    for (int square = 0; square < PHL_SQUARES; square++) {
        const uint8_t *sides = phl_square_edges[square];
        squares |= (unsigned)(has(edges, sides[0]) && has(edges, sides[1])) << square;
    }
    return squares;
}

/* Describes one state for each subset of the cubes that the squares allow; returns the next. */
static int describe_cube_choices(phl_star_table *table, int state, star shape) {
    int allowed[PHL_CUBES], count = 0;
    for (int cube = PHL_CUBES - 1; cube >= 0; cube--) {
        const uint8_t *sides = phl_cube_squares[cube];
        if (has(shape.squares, sides[0]) && has(shape.squares, sides[1]) &&
            has(shape.squares, sides[2])) {
            allowed[count++] = cube;
        }
    }
    for (unsigned choice = 0; choice < 1U << count; choice++) {
        shape.cubes = 0;
        for (int i = 0; i < count; i++) {
            shape.cubes |= (unsigned)has(choice, i) << allowed[i];
        }
        describe(table, state++, shape);
    }
    return state;
}

static void build_plane_table(void) {
    describe_borders(&plane_table);
    for (unsigned code = 0; code < PLANE_STATES - PHL_FIRST_SHAPE; code++) {
        unsigned edges = code >> PHL_PLANE_SQUARES;
        describe(&plane_table, PHL_FIRST_SHAPE + (int)code,
                 (star){.edges = edges, .squares = code & spanned_squares(edges)});
    }
}

/* Describes all stars on a set of cuts, from `state` on; returns the next. */
static int describe_stars(int state, unsigned cuts) {
    for (unsigned edges = 0; edges < 1U << PHL_EDGES; edges++) {
        if ((edges & cuts) != 0) {
            continue;
        }
        unsigned allowed = spanned_squares(edges), squares = 0;
        do {
            uint16_t *uncut = &volume_table.first_state[edges << PHL_SQUARES | squares];
            int first = state;
            state = describe_cube_choices(&volume_table, state, (star){edges, squares, 0, cuts});
            if (cuts == 0) {
                *uncut = (uint16_t)first;
            }
            for (int i = 0; cuts != 0 && first + i < state; i++) {
                volume_table.cut_states[cuts][*uncut + i] = (uint16_t)(first + i);
            }
            squares = (squares - allowed) & allowed; /* the next subset */
        } while (squares != 0);
    }
    return state;
}

static void build_volume_table(void) {
    describe_borders(&volume_table);
    describe_stars(PHL_FIRST_SHAPE, 0);
}

static void sort_saddles(phl_star_saddles *saddles) {
    const phl_star_saddles given = *saddles;
    for (int i = 0; i < given.count; i++) {
        int place = 0;
        for (int other = 0; other < given.count; other++) {
            place += given.cells[other] < given.cells[i];
        }
        saddles->cells[place] = given.cells[i];
        memcpy(saddles->sides[place], given.sides[i], sizeof given.sides[i]);
    }
}

static void build_cut_states(void) {
    const unsigned minus_edges = 0x15;
    int end = PHL_FIRST_CUT_STATE;
    for (unsigned cuts = 1; cuts < PHL_CUT_SETS; cuts++) {
        end = (cuts & cuts >> 1 & minus_edges) == 0 ? describe_stars(end, cuts) : end;
    }
    assert(end == PHL_STATES);
    for (int state = PHL_FIRST_CUT_STATE; state < end; state++) {
        sort_saddles(&volume_table.saddles[PHL_DESCENDING][state]);
        sort_saddles(&volume_table.saddles[PHL_ASCENDING][state]);
    }
}

const phl_star_table *phl_stars(int dimension) {
    static pthread_once_t plane_once = PTHREAD_ONCE_INIT, volume_once = PTHREAD_ONCE_INIT;
    if (dimension == 2) {
        pthread_once(&plane_once, build_plane_table);
        return &plane_table;
    }
    pthread_once(&volume_once, build_volume_table);
    return &volume_table;
}

const phl_star_table *phl_cut_stars(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const phl_star_table *table = phl_stars(3);
    pthread_once(&once, build_cut_states);
    return table;
}
