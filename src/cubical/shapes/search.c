#include "cubical/shapes/search.h"

#include "cubical/filtration/keys.h"
#include "cubical/gradient/gradient.h"

phl_grid_steps phl_list_steps(const phl_padded_grid *padded, bool diagonal) {
    phl_grid_steps steps = {0};
    for (int code = 1; code <= PHL_MOST_NEIGHBOURS; code++) {
        int64_t offset = 0;
        int digits = code, axes = 0;
        bool stays = false;
        for (int axis = 0; axis < padded->dimension; axis++, digits /= 3) {
            offset += (digits % 3 == 2 ? -1 : digits % 3) * padded->stride[axis];
            axes += digits % 3 != 0;
            stays |= digits % 3 != 0 && padded->grid_stride[axis] == 0;
        }
        if (digits == 0 && (axes == 1 || diagonal)) {
            steps.items[steps.count++] = (phl_grid_step){offset, axes, stays};
        }
    }
    return steps;
}

static void restart(phl_vertex_search *search, bool diagonal_steps) {
    for (; search->count > 0; search->count--) {
        search->seen[search->visits[search->count - 1].vertex] = false;
    }
    search->steps = phl_list_steps(search->padded, diagonal_steps);
}

static bool add_visit(phl_vertex_search *search, int64_t vertex, int64_t from, phl_error *error) {
    if (search->seen[vertex]) {
        return true;
    }
    if (!PHL_RESERVE(search->visits, search->capacity, search->count + 1, error)) {
        return false;
    }
    search->seen[vertex] = true;
    search->visits[search->count++] = (phl_visit){vertex, from};
    return true;
}

static bool expand(phl_vertex_search *search, int64_t visit, phl_vertex_test *passes,
                   const void *context, phl_error *error) {
    bool ok = true;
    for (int i = 0; ok && i < search->steps.count; i++) {
        int64_t vertex = phl_unwrap(search->padded,
                                    search->visits[visit].vertex + search->steps.items[i].offset);
        ok = search->seen[vertex] || phl_is_open_border(search->padded, vertex) ||
             !passes(context, vertex) || add_visit(search, vertex, visit, error);
    }
    return ok;
}

bool phl_flood(phl_vertex_search *search, int64_t start, bool diagonal_steps,
               phl_vertex_test *passes, const void *context, phl_error *error) {
    restart(search, diagonal_steps);
    bool ok = add_visit(search, start, PHL_NO_VISIT, error);
    int64_t most = search->most_visits > 0 ? search->most_visits : INT64_MAX;
    for (int64_t visit = 0; ok && visit < search->count && search->count <= most; visit++) {
        ok = expand(search, visit, passes, context, error);
    }
    return ok;
}

/* The neighbours that enter before the birth vertex fall into groups, which the cells around it
 * already connect. The saddle joins two of them; the loop is the shortest other way between. */
typedef struct junction {
    const phl_padded_grid *padded;
    int64_t vertex;
    int groups[PHL_NEIGHBOURS]; /* by move; NO_GROUP where the loop cannot go */
    int start_group, goal_group;
} junction;

enum { NO_GROUP = -1 };

static bool enters_earlier(const void *context, int64_t vertex) {
    const junction *birth = context;
    return phl_enters_before(birth->padded, vertex, birth->vertex);
}

static int64_t neighbour(const junction *birth, int move) {
    return phl_unwrap(birth->padded, birth->vertex + phl_move_offset(birth->padded, move));
}

static void join(junction *birth, int move, int other) {
    int kept = birth->groups[move], dropped = birth->groups[other];
    for (int i = 0; i < PHL_NEIGHBOURS; i++) {
        birth->groups[i] = birth->groups[i] == dropped ? kept : birth->groups[i];
    }
}

static void group_across_faces(junction *birth, const uint8_t *partners) {
    for (int pass = 0; pass < 2; pass++) {
        for (int edge = 0; edge < PHL_EDGES; edge++) {
            int move = PHL_STAY + phl_edge_moves[edge];
            int64_t vertex = neighbour(birth, move);
            if (pass == 0 && enters_earlier(birth, vertex)) {
                birth->groups[move] = move;
            } else if (pass == 1 && birth->groups[move] != NO_GROUP && partners[edge] < PHL_EDGES) {
                join(birth, move, PHL_STAY + phl_edge_moves[partners[edge]]);
            }
        }
    }
}

static bool moves_touch(int move, int other) {
    return abs(move % 3 - other % 3) < 2 && abs(move / 3 % 3 - other / 3 % 3) < 2 &&
           abs(move / 9 - other / 9) < 2;
}

static void group_across_corners(junction *birth) {
    for (int move = 0; move < PHL_NEIGHBOURS; move++) {
        if (enters_earlier(birth, neighbour(birth, move))) {
            birth->groups[move] = move;
            for (int other = 0; other < move; other++) {
                if (birth->groups[other] != NO_GROUP && moves_touch(move, other)) {
                    join(birth, move, other);
                }
            }
        }
    }
}

static junction find_junction(const phl_padded_grid *padded, int64_t saddle) {
    junction birth = {.padded = padded, .vertex = phl_saddle_vertex(saddle)};
    for (int move = 0; move < PHL_NEIGHBOURS; move++) {
        birth.groups[move] = NO_GROUP;
    }
    const phl_star_table *stars = phl_stars(3);
    int state = padded->states[birth.vertex], place = phl_saddle_place(saddle);
    if (padded->dual) {
        group_across_corners(&birth);
    } else {
        group_across_faces(&birth, stars->partners[state]);
    }
    const phl_star_saddles *saddles =
        &stars->saddles[padded->dual ? PHL_ASCENDING : PHL_DESCENDING][state];
    for (int other = 0; other < saddles->count; other++) {
        if (padded->dual ? other > place : other < place) {
            join(&birth, saddles->sides[other][0], saddles->sides[other][1]);
        }
    }
    birth.start_group = birth.groups[saddles->sides[place][0]];
    birth.goal_group = birth.groups[saddles->sides[place][1]];
    return birth;
}

/* Vertices on a plate have no voxel, and leave a gap. */
static bool write_loop(const phl_vertex_search *search, int64_t vertex, int64_t last_visit,
                       phl_voxel_shape *loop, phl_error *error) {
    int64_t length = 1;
    for (int64_t at = last_visit; at != PHL_NO_VISIT; at = search->visits[at].from) {
        length++;
    }
    if (!PHL_NEW(loop->voxels, length, error)) {
        return false;
    }
    loop->voxels[loop->count++] = phl_voxel_at(search->padded, vertex);
    for (int64_t at = last_visit; at != PHL_NO_VISIT; at = search->visits[at].from) {
        loop->voxels[loop->count] = phl_voxel_at(search->padded, search->visits[at].vertex);
        loop->count += loop->voxels[loop->count] != PHL_NO_CELL;
    }
    return true;
}

bool phl_shortest_loop(phl_vertex_search *search, int64_t saddle, phl_voxel_shape *loop,
                       phl_error *error) {
    junction birth = find_junction(search->padded, saddle);
    restart(search, search->padded->dual);
    int64_t goals[PHL_NEIGHBOURS];
    int goal_count = 0;
    bool ok = true;
    for (int move = 0; ok && move < PHL_NEIGHBOURS; move++) {
        if (birth.groups[move] == birth.goal_group) {
            goals[goal_count++] = neighbour(&birth, move);
        } else if (birth.groups[move] == birth.start_group) {
            ok = add_visit(search, neighbour(&birth, move), PHL_NO_VISIT, error);
        }
    }
    for (int64_t visit = 0; ok && visit < search->count; visit++) {
        for (int goal = 0; goal < goal_count; goal++) {
            if (search->visits[visit].vertex == goals[goal]) {
                return write_loop(search, birth.vertex, visit, loop, error);
            }
        }
        ok = expand(search, visit, enters_earlier, &birth, error);
    }
    return ok;
}
