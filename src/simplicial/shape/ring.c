/* The stable volume of Obayashi (2023) is the smallest chain that holds the death triangle, has no
 * later one, and has its boundary in the complex at birth + noise. In 2D it is a region of the
 * plane. In 3D it takes a linear program, but the boundaries that the program chooses among are
 * one homology class of the complex just before the death. So any one of them serves as a start,
 * and is then shortened within that class. No step may add to the ring's spread about the death
 * triangle, which keeps it from sliding along a channel to the ring of another pair. */
#include "simplicial/shape/ring.h"

#include <math.h>

#include "simplicial/shape/flow.h"
#include "simplicial/shape/labels.h"
#include "simplicial/shape/walk_search.h"

/* Loops are shortened no further once the searches for a ring have taken this many states. */
enum { MAX_EFFORT = 50000 };

static bool classify(const phl_walk_search *search, const phl_directed_edge *arcs, int64_t count,
                     phl_walk_class *own) {
    phl_tracer *tracer = search->tracer;
    *own = (phl_walk_class){0};
    phl_piece last = phl_follow_edge(tracer, arcs[count - 1].from, arcs[count - 1].end);
    for (int vector = 0; vector < 3; vector++) {
        own->winding[vector] = last.turns[vector] - arcs[0].from.turns[vector];
    }
    bool ok = true;
    for (int64_t i = 0; ok && search->class_time < INFINITY && i < count; i++) {
        ok = phl_add_label(tracer, arcs[i].end / 2, search->class_time, &own->label);
    }
    return ok;
}

static double spread_of(const phl_walk_search *search, const phl_directed_edge *arcs,
                        int64_t count) {
    double spread = 0;
    for (int64_t i = 0; i < count; i++) {
        spread += phl_vertex_spread(search, &arcs[i].from);
    }
    return spread;
}

/* Looks for one closed walk through a corner of the death triangle that can stand for the whole
 * ring. Loops that wind round the cell give way to such a walk of any length. */
static bool try_corners(phl_walk_search *search, const phl_piece corners[3], phl_cycle *ring) {
    phl_walk_class whole;
    bool ok = classify(search, ring->arcs, ring->count, &whole);
    whole = (phl_walk_class){.label = whole.label};
    phl_walk_size size = {ring->count, INFINITY};
    search->max_spread = spread_of(search, ring->arcs, ring->count);
    for (int64_t i = 0; i < ring->loop_count; i++) {
        if (ring->loops[i].winds) {
            size.edges = INT64_MAX;
            search->max_spread = INFINITY;
        }
    }
    for (int i = 0; ok && i < 3; i++) {
        ok = phl_find_smaller_walk(search, corners[i], &whole, &size);
    }
    return ok && (size.spread == INFINITY || phl_order_edges(search->tracer, ring));
}

/* Puts the tracer's pieces in the place of a loop. */
static bool replace_loop(phl_tracer *tracer, phl_cycle *ring, phl_loop loop) {
    bool ok = true;
    for (int64_t i = 0; ok && i < ring->count; i++) {
        ok = (i >= loop.first && i < loop.first + loop.count) ||
             phl_add_piece(tracer, phl_edge_from(tracer, ring->arcs[i].from, ring->arcs[i].end));
    }
    return ok && phl_order_edges(tracer, ring);
}

/* Drops a loop that is a boundary already, or else looks for a shorter one that touches it. */
static bool shorten_loop(phl_walk_search *search, phl_cycle *ring, phl_loop loop) {
    const phl_directed_edge *arcs = ring->arcs + loop.first;
    phl_walk_class own;
    if (!classify(search, arcs, loop.count, &own)) {
        return false;
    }
    if (own.label == 0 && !loop.winds) {
        search->tracer->count = 0;
        return replace_loop(search->tracer, ring, loop);
    }
    phl_walk_size size = {loop.count - 1, INFINITY};
    search->max_spread = loop.winds ? INFINITY : spread_of(search, arcs, loop.count);
    for (int64_t i = 0; i < loop.count && search->effort < MAX_EFFORT; i++) {
        if (!phl_find_smaller_walk(search, arcs[i].from, &own, &size)) {
            return false;
        }
        if (size.spread < INFINITY) {
            return replace_loop(search->tracer, ring, loop);
        }
    }
    return true;
}

static bool shorten_loops(phl_walk_search *search, phl_cycle *ring) {
    bool ok = true;
    for (int64_t i = 0; ok && i < ring->loop_count;) {
        int64_t before = ring->count;
        ok = shorten_loop(search, ring, ring->loops[i]);
        i = ring->count < before ? 0 : i + 1;
    }
    return ok;
}

/* Sets the vertices of a simplex, and the search's centre to their mean. */
static bool centre_on(phl_walk_search *search, int dimension, int32_t simplex, phl_piece *corners) {
    phl_tracer *tracer = search->tracer;
    const phl_complex *complex = &tracer->alpha->complex;
    bool ok = phl_trace_simplex(tracer, dimension, simplex);
    for (int i = 0; ok && i <= dimension; i++) {
        int32_t site = phl_corners_of(complex, dimension, &simplex)[i];
        corners[i] = phl_corner_piece(tracer, tracer->pieces[0], site);
        double position[3];
        phl_place_corner(&complex->sites, &tracer->pieces[0], site, position);
        for (int axis = 0; axis < 3; axis++) {
            search->centre[axis] += position[axis] / (dimension + 1);
        }
    }
    return ok;
}

bool phl_find_stable_ring(phl_tracer *tracer, int32_t edge, double time, phl_cycle *ring) {
    const phl_complex *complex = &tracer->alpha->complex;
    int32_t killer = tracer->alpha->pairing.killers[1][edge];
    phl_walk_search search = {.tracer = tracer, .time = time, .class_time = INFINITY};
    phl_piece corners[3];
    bool ok;
    if (killer == PHL_ESSENTIAL) {
        ok = centre_on(&search, 1, edge, corners) && phl_trace_loop(tracer, edge, INFINITY) &&
             phl_order_edges(tracer, ring) && shorten_loops(&search, ring);
    } else if (complex->sites.dimension == 2) {
        ok = phl_trace_outline(tracer, killer, time) && phl_order_edges(tracer, ring);
    } else {
        search.class_time = nextafter(complex->level[2].values[killer], -INFINITY);
        ok = centre_on(&search, 2, killer, corners) && phl_trace_flow(tracer, corners, time) &&
             phl_order_edges(tracer, ring) && try_corners(&search, corners, ring) &&
             shorten_loops(&search, ring);
    }
    free(search.states);
    return ok;
}
