#include "simplicial/shape/shapes.h"

#include "base/first_failure.h"
#include "simplicial/request.h"
#include "simplicial/shape/ring.h"

/* The automatic noise lets the balls grow by this factor after the birth. By Lindemann's criterion
 * a crystal melts once its atoms stray by about a tenth of their spacing, so the distance of two
 * neighbours stays within about a fifth of it. */
static const double GROWTH = 1.2;

/* The birth simplices of the diagram's pairs, recomputed. */
typedef struct births {
    int32_t *simplices[4];
    int64_t counts[4];
    int64_t first_rows[4]; /* in the diagram's simplices, which outlast any pairs left out */
} births;

/* The diagram's rows name each degree's birth simplices in the order of its pairs. */
static bool find_birth(const phl_alpha *alpha, const phl_simplicial_options *options,
                       const births *known, const phl_diagram *diagram, int degree, phl_pair pair,
                       int32_t *simplex) {
    if (degree < 0 || degree > 3 || known->counts[degree] == 0 ||
        diagram->degree[degree].count > known->counts[degree]) {
        return false;
    }
    int64_t index = pair.birth_cell - known->first_rows[degree];
    if (index < 0 || index >= known->counts[degree]) {
        return false;
    }
    *simplex = known->simplices[degree][index];
    phl_pair own = phl_alpha_pair(alpha, options, degree, *simplex);
    return own.birth == pair.birth && own.death == pair.death;
}

static bool find_births(const phl_alpha *alpha, const phl_shape_request *request,
                        int32_t *simplices, phl_error *error) {
    births known = {0};
    bool ok = true;
    int64_t rows = 0;
    for (int degree = 0; ok && degree < 4; degree++) {
        ok = phl_alpha_births(alpha, request->options, degree, &known.simplices[degree],
                              &known.counts[degree], error);
        known.first_rows[degree] = rows;
        for (int64_t i = 0; ok && i < known.counts[degree]; i++) {
            phl_pair pair =
                phl_alpha_pair(alpha, request->options, degree, known.simplices[degree][i]);
            rows += pair.death_cell != PHL_NO_CELL ? 2 : 1;
        }
    }
    for (int64_t i = 0; ok && i < request->count; i++) {
        phl_pair pair = request->pairs[i];
        ok = find_birth(alpha, request->options, &known, request->diagram, request->degrees[i],
                        pair, &simplices[i]) ||
             PHL_FAIL(error, PHL_BAD_INPUT,
                      "the pair (%g, %g) of degree %d is not in this cloud's diagram", pair.birth,
                      pair.death, request->degrees[i]);
    }
    for (int degree = 0; degree < 4; degree++) {
        free(known.simplices[degree]);
    }
    return ok;
}

/* The mean squared radius of a simplex's balls when it enters. */
static double squared_radius(const phl_complex *complex, int dimension, int32_t simplex) {
    double square = complex->level[dimension].values[simplex];
    for (int i = 0; i <= dimension; i++) {
        int32_t site = phl_corners_of(complex, dimension, &simplex)[i];
        square += complex->sites.items[site].weight / (dimension + 1);
    }
    return square;
}

/* Adds a step in the diagram's units to a squared radius. */
static double shifted(const phl_simplicial_options *options, double square, double step) {
    if (options->squared || step == 0) {
        return square + step;
    }
    double radius = phl_signed_root(square) + step;
    return radius * fabs(radius);
}

/* Birth + noise, as a squared radius within the pair's life. */
static double after_birth(const phl_complex *complex, const phl_shape_request *request, int degree,
                          int32_t simplex, double death) {
    double birth = complex->level[degree].values[simplex];
    double middle = birth + (death - birth) / 2;
    double time =
        isnan(request->noise)
            ? fmin(birth + (GROWTH * GROWTH - 1) * squared_radius(complex, degree, simplex), middle)
            : shifted(request->options, birth, request->noise);
    return fmin(fmax(time < death ? time : middle, birth), nextafter(death, -INFINITY));
}

/* Death - noise likewise, for the component that this edge kills. */
static double before_death(const phl_complex *complex, const phl_shape_request *request,
                           double birth, int32_t edge) {
    double death = complex->level[1].values[edge];
    double middle = birth + (death - birth) / 2;
    double time =
        isnan(request->noise)
            ? fmax(death - (1 - 1 / (GROWTH * GROWTH)) * squared_radius(complex, 1, edge), middle)
            : shifted(request->options, death, -request->noise);
    return fmin(time > birth ? time : middle, death);
}

static bool allocate_shape(phl_simplex_shape *shape, int width, int64_t count, phl_error *error) {
    shape->width = width;
    shape->count = count;
    return PHL_NEW(shape->points, count * width, error) &&
           PHL_NEW(shape->corners, count * width * 3, error);
}

static void set_corner(const phl_sites *sites, const phl_piece *piece, int32_t site,
                       phl_simplex_shape *shape, int64_t place) {
    shape->points[place] = sites->points[site];
    phl_place_corner(sites, piece, site, shape->corners + 3 * place);
}

static bool copy_pieces(const phl_tracer *tracer, int dimension, phl_simplex_shape *shape) {
    const phl_complex *complex = &tracer->alpha->complex;
    bool ok = allocate_shape(shape, dimension + 1, tracer->count, tracer->error);
    for (int64_t i = 0; ok && i < shape->count * shape->width; i++) {
        const phl_piece *piece = &tracer->pieces[i / shape->width];
        int32_t site = phl_corners_of(complex, dimension, &piece->simplex)[i % shape->width];
        set_corner(&complex->sites, piece, site, shape, i);
    }
    return ok;
}

static bool trace_ring(phl_tracer *tracer, int32_t edge, double time, phl_simplex_shape *shape) {
    const phl_sites *sites = &tracer->alpha->complex.sites;
    phl_cycle ring = {0};
    bool ok = phl_find_stable_ring(tracer, edge, time, &ring) &&
              allocate_shape(shape, 2, ring.count, tracer->error);
    int64_t place = 0;
    for (int64_t i = 0; ok && i < ring.loop_count; i++) {
        const phl_directed_edge *arcs = ring.arcs + ring.loops[i].first;
        for (int64_t j = 0; j < ring.loops[i].count; j++) {
            phl_piece to = phl_follow_edge(tracer, arcs[j].from, arcs[j].end);
            set_corner(sites, &arcs[j].from, arcs[j].from.simplex, shape, place++);
            set_corner(sites, &to, to.simplex, shape, place++);
        }
    }
    phl_cycle_free(&ring);
    return ok;
}

/* A pair that outlives the cut-off gets the shape that it has without one. */
static bool trace(phl_tracer *tracer, const phl_shape_request *request, int degree, int32_t simplex,
                  phl_simplex_shape *shape) {
    const phl_complex *complex = &tracer->alpha->complex;
    int top = complex->sites.dimension;
    int32_t killer = tracer->alpha->pairing.killers[degree][simplex];
    double death = killer == PHL_ESSENTIAL ? INFINITY : complex->level[degree + 1].values[killer];
    if (degree == 0) {
        double birth = complex->level[0].values[simplex];
        return phl_trace_component(tracer, simplex, death) &&
               (request->noise == 0 || killer == PHL_ESSENTIAL ||
                phl_keep_oldest_part(tracer, before_death(complex, request, birth, killer))) &&
               copy_pieces(tracer, 0, shape);
    }
    if (degree == top) {
        return phl_trace_cavity(tracer, simplex, -INFINITY) && copy_pieces(tracer, top, shape);
    }
    double time = after_birth(complex, request, degree, simplex, death);
    if (degree == 1 && request->noise != 0) {
        return trace_ring(tracer, simplex, time, shape);
    }
    if (degree == top - 1 && killer != PHL_ESSENTIAL) {
        return phl_trace_cavity(tracer, killer, time) && copy_pieces(tracer, top, shape);
    }
    return (degree == 1 ? phl_trace_loop(tracer, simplex, death)
                        : phl_trace_simplex(tracer, degree, simplex)) &&
           copy_pieces(tracer, degree, shape);
}

static bool trace_all(const phl_alpha *alpha, const phl_adjacency *adjacency,
                      const phl_shape_request *request, const int32_t *simplices,
                      phl_simplex_shape *shapes, phl_error *error) {
    phl_first_failure failure = {.error = error};
#pragma omp parallel num_threads(                                                                  \
    (int)PHL_MIN(PHL_MAX(request->options->threads, 1), request->count))
    {
        phl_error own;
        phl_tracer tracer;
        if (!phl_tracer_create(&tracer, alpha, adjacency, &own)) {
            phl_note_failure(&failure, &own);
        }
#pragma omp for schedule(dynamic)
        for (int64_t i = 0; i < request->count; i++) {
            if (!failure.happened &&
                !trace(&tracer, request, request->degrees[i], simplices[i], &shapes[i])) {
                phl_note_failure(&failure, &own);
            }
        }
        phl_tracer_free(&tracer);
    }
    return !failure.happened;
}

bool phl_alpha_shapes(const phl_cloud *cloud, const phl_shape_request *request,
                      phl_simplex_shape *shapes, phl_error *error) {
    phl_alpha alpha;
    phl_adjacency adjacency = {0};
    int32_t *simplices = NULL;
    bool ok = phl_alpha_create(&alpha, cloud, request->options, error) &&
              PHL_NEW(simplices, request->count, error) &&
              find_births(&alpha, request, simplices, error) &&
              phl_adjacency_create(&adjacency, &alpha, error) &&
              trace_all(&alpha, &adjacency, request, simplices, shapes, error);
    free(simplices);
    phl_adjacency_free(&adjacency);
    phl_alpha_free(&alpha);
    return ok;
}
