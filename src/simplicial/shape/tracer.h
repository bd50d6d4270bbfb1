/* Finds the simplices behind pairs, by walking through the alpha complex. */
#pragma once

#include "simplicial/alpha/diagram.h"

/* One periodic copy of a simplex: its corners' own turns are increased by these. */
typedef struct phl_piece {
    int32_t simplex;
    double turns[3];
} phl_piece;

typedef struct phl_tracer {
    const phl_alpha *alpha;
    int64_t *starts;   /* by vertex: where its edges start */
    int32_t *incident; /* 2 × the edge + the place of this end among its corners */
    int32_t *across;   /* by side of a facet: the facet */
    int32_t *marks;    /* by vertex or top simplex; 0 between walks */
    phl_piece *pieces; /* the result */
    int64_t count, capacity;
    struct phl_class_label *labels; /* by row of the reduction, once a loop needs them */
    phl_error *error;
} phl_tracer;

/* The caller frees the tracer, even after a failure. */
bool phl_tracer_create(phl_tracer *tracer, const phl_alpha *alpha, phl_error *error);
void phl_tracer_free(phl_tracer *tracer);

/* Each of these sets the tracer's pieces, starting from the copy of the given simplex that the
 * diagram's centre belongs to. */
bool phl_trace_simplex(phl_tracer *tracer, int dimension, int32_t simplex);

/* The vertices that edges before `death` join to this one. */
bool phl_trace_component(phl_tracer *tracer, int32_t vertex, double death);

/* The top simplices reached without crossing a facet that is present at `birth`. */
bool phl_trace_cavity(phl_tracer *tracer, int32_t top, double birth);

/* The edges of a loop through this one, which is born with it and dies at `death`. */
bool phl_trace_loop(phl_tracer *tracer, int32_t edge, double death);

bool phl_add_piece(phl_tracer *tracer, phl_piece piece);

/* The copy of `simplex` whose corner `to` lies where the corner `from` of `piece` does. */
phl_piece phl_piece_beside(const phl_tracer *tracer, phl_piece piece, int32_t from, int32_t simplex,
                           int32_t to);

/* The position of one of a piece's corners. */
void phl_place_corner(const phl_sites *sites, const phl_piece *piece, int32_t site,
                      double *position);

/* The vertex at the other end of an entry of `incident`. */
phl_piece phl_follow_edge(const phl_tracer *tracer, phl_piece vertex, int32_t end);
