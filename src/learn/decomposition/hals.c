/* Minimises ‖A − W·Hᵀ‖² over W, H ≥ 0 by hierarchical alternating least squares. Each costly
 * product with A serves several sweeps (Gillis and Glineur, Neural Computation 24, 2012), and both
 * factors are extrapolated, with a restart wherever the objective rises (Ang and Gillis, Neural
 * Computation 31, 2019). It stops once the iterations gain little. */
#include "learn/decomposition/hals.h"

#include <math.h>

#include "base/cpu.h"
#include "learn/algebra/threads.h"

enum { SWEEPS = 3, LANES = 32, PART_LENGTH = 8 * LANES };

/* Iterations between two tests of convergence, on the matrix and on its stand-in. */
enum { EXACT_WINDOW = 3, CHEAP_WINDOW = 10 };

/* The least gain of an iteration, as a share of the objective's excess over its bound. A problem
 * that converges quickly can be solved closely for little more, so on the matrix itself the share
 * starts near 0, and reaches this value only after PATIENCE iterations. */
static const double TOLERANCE = 2e-3;
static const double PATIENCE = 50;

/* A gain under this share of ‖A‖² ends the iteration before rounding, which differs with the ranks,
 * could decide a restart. */
static const double ROUNDING = 1e-13;

/* W or H, as `count` vectors of this rank's `length`. */
typedef struct factor {
    int64_t count, length;
    double *accepted, *solved, *ahead; /* the last iterate, the next, and its extrapolation */
    double *products;                  /* of A with the other factor */
    double *gram;                      /* of the other factor */
    double step;                       /* of the extrapolation */
    phl_range updated;                 /* the entries at work */
    phl_simd simd;
} factor;

/* Each entry's least squares problem is its own, so `width` of them are solved side by side. */
PHL_INLINE void sweep_lanes(const factor *own, int64_t first, int64_t width) {
    double *solved = own->solved + first;
    for (int64_t turn = 0; turn < SWEEPS * own->count; turn++) {
        int64_t i = turn % own->count;
        const double *gram = own->gram + i * own->count;
        double inverse = gram[i] > 0 ? 1 / gram[i] : 0;
        double slopes[LANES];
        for (int64_t lane = 0; lane < width; lane++) {
            slopes[lane] = own->products[i * own->length + first + lane];
        }
        for (int64_t j = 0; j < own->count; j++) {
            for (int64_t lane = 0; lane < width; lane++) {
                slopes[lane] -= gram[j] * solved[j * own->length + lane];
            }
        }
        for (int64_t lane = 0; lane < width; lane++) {
            double value = solved[i * own->length + lane] + inverse * slopes[lane];
            solved[i * own->length + lane] = value > PHL_NEGLIGIBLE_ENTRY ? value : 0;
        }
    }
}

PHL_INLINE void update_range(const factor *own, phl_range range) {
    for (int64_t i = 0; i < own->count; i++) {
        int64_t first = i * own->length + range.first;
        phl_copy(own->solved + first, own->ahead + first, phl_range_length(range));
    }
    int64_t next = range.first;
    for (; next + LANES <= range.end; next += LANES) {
        sweep_lanes(own, next, LANES);
    }
    if (next < range.end) {
        sweep_lanes(own, next, range.end - next);
    }
    double step = own->step;
    for (int64_t i = 0; i < own->count; i++) {
        for (int64_t j = i * own->length + range.first; j < i * own->length + range.end; j++) {
            double value = own->solved[j] + step * (own->solved[j] - own->accepted[j]);
            own->ahead[j] = value > PHL_NEGLIGIBLE_ENTRY ? value : 0;
        }
    }
}

PHL_SIMD_VERSIONS(update_range, (const factor *own, phl_range range), (own, range));

static void update_part(const void *context, int64_t part) {
    const factor *own = context;
    update_range_versions[own->simd](own, phl_range_from(own->updated.first + part * PART_LENGTH,
                                                         PART_LENGTH, own->updated.end));
}

static void update(factor *own, phl_range entries, double step) {
    int64_t length = phl_range_length(entries);
    own->step = step;
    own->updated = entries;
    phl_run_parts(phl_part_count(length, PART_LENGTH), SWEEPS * own->count * own->count * length,
                  update_part, own);
}

/* With the same bits on every rank, unlike BLAS. */
static void short_gram(const factor *h, const double *vectors, double *gram) {
    for (int64_t i = 0; i < h->count; i++) {
        for (int64_t j = 0; j <= i; j++) {
            gram[i * h->count + j] = gram[j * h->count + i] =
                phl_inner(vectors + i * h->length, vectors + j * h->length, h->length);
        }
    }
}

/* Updates W, and forms this rank's terms of the products for H. A row of W depends only on its row
 * of A, so one pass over the matrix serves both products. */
static void update_on_matrix(const phl_split_matrix *matrix, factor *w, factor *h, double step) {
    phl_zero(h->products, h->count * h->length);
    for (phl_stripe stripe = {0}; phl_next_stripe(matrix, &stripe);) {
        phl_stripe_multiply(matrix, stripe, h->count, h->ahead, w->products);
        update(w, stripe.rows, step);
        phl_stripe_add_transposed(matrix, stripe, w->count, w->ahead, h->products);
    }
}

/* `small` has room for count × the low rank. */
static void update_on_stand_in(const phl_factors *low, factor *w, factor *h, double step,
                               double *small) {
    phl_inner_products(h->length, h->count, h->ahead, low->count, low->shorts, small);
    phl_combine(w->length, w->count, low->count, 1, small, low->longs, 0, w->products);
    update(w, (phl_range){0, w->length}, step);
    phl_inner_products(w->length, w->count, w->ahead, low->count, low->longs, small);
    phl_combine(h->length, h->count, low->count, 1, small, low->shorts, 0, h->products);
}

/* Leaves H ready for its own update. */
static bool update_long(phl_hals_problem problem, factor *w, factor *h, double step, double *small,
                        phl_error *error) {
    const phl_ranks *ranks = &problem.matrix->ranks;
    short_gram(h, h->ahead, w->gram);
    if (problem.low_rank != NULL) {
        update_on_stand_in(problem.low_rank, w, h, step, small);
    } else {
        update_on_matrix(problem.matrix, w, h, step);
    }
    phl_inner_products(w->length, w->count, w->ahead, w->count, w->ahead, h->gram);
    phl_ranks_sum(ranks, h->gram, h->count * h->count);
    phl_ranks_sum(ranks, h->products, h->count * h->length);
    return problem.low_rank != NULL || phl_split_was_read(problem.matrix, error);
}

/* Of the extrapolated W and the solved H, whose products are at hand. */
static double objective(phl_hals_problem problem, const factor *h, double *small) {
    short_gram(h, h->solved, small);
    return problem.squares - 2 * phl_inner(h->products, h->solved, h->count * h->length) +
           phl_inner(small, h->gram, h->count * h->count);
}

static void accept(factor *own) {
    double *earlier = own->accepted;
    own->accepted = own->solved;
    own->solved = earlier;
}

static void restart(factor *own, const double *from) {
    phl_copy(own->accepted, from, own->count * own->length);
    phl_copy(own->ahead, from, own->count * own->length);
}

static double least_gain(phl_hals_problem problem, int64_t done, double value) {
    double ramp = problem.low_rank != NULL ? 1 : fmin((double)done / PATIENCE, 1);
    return TOLERANCE * (ramp * ramp) * (ramp * ramp) * fmax(value - problem.bound, 0) +
           ROUNDING * problem.squares;
}

/* `best` always holds the factors with the least objective, which becomes `residual`. */
static bool iterate(phl_hals_problem problem, int64_t most_iterations, factor *w, factor *h,
                    double *small, phl_factors *best, double *residual, phl_error *error) {
    int64_t window = problem.low_rank != NULL ? CHEAP_WINDOW : EXACT_WINDOW;
    double step = 0.5;
    double longest_step = 1;
    double least = INFINITY;
    double at_window = INFINITY;
    bool restarted = true;
    restart(w, best->longs);
    restart(h, best->shorts);
    best->converged = false;
    for (int64_t done = 1; done <= most_iterations && !best->converged; done++) {
        /* A step without extrapolation cannot rise, so restarts never repeat. */
        if (!update_long(problem, w, h, restarted ? 0 : step, small, error)) {
            return false;
        }
        update(h, (phl_range){0, h->length}, step);
        double value = objective(problem, h, small);
        restarted = value > least;
        if (restarted) {
            longest_step = step;
            step /= 1.5;
            restart(w, best->longs);
            restart(h, best->shorts);
        } else {
            least = value;
            step = fmin(1.05 * step, longest_step);
            longest_step = fmin(1.01 * longest_step, 1);
            phl_copy(best->longs, w->ahead, w->count * w->length);
            phl_copy(best->shorts, h->solved, h->count * h->length);
            accept(w);
            accept(h);
        }
        if ((done - 1) % window == 0) {
            best->converged =
                at_window - least <= (double)window * least_gain(problem, done, least);
            at_window = least;
        }
        best->iterations++;
    }
    *residual = least;
    return true;
}

static factor place_factor(int64_t count, int64_t length, double *room) {
    int64_t size = count * length;
    return (factor){count,
                    length,
                    room,
                    room + size,
                    room + 2 * size,
                    room + 3 * size,
                    room + 4 * size,
                    .simd = phl_cpu_simd()};
}

bool phl_hals(phl_hals_problem problem, int64_t most_iterations, phl_factors *factors,
              double *residual, phl_error *error) {
    const phl_split_matrix *matrix = problem.matrix;
    int64_t count = factors->count;
    int64_t long_size = count * (4 * matrix->own_count + count);
    int64_t short_size = count * (4 * matrix->column_count + count);
    int64_t small_size = count * (problem.low_rank != NULL ? problem.low_rank->count : count);
    double *room = NULL;
    bool ok = phl_ranks_agree(&matrix->ranks,
                              PHL_NEW(room, long_size + short_size + small_size, error), error);
    if (ok) {
        factor w = place_factor(count, matrix->own_count, room);
        factor h = place_factor(count, matrix->column_count, room + long_size);
        ok = iterate(problem, most_iterations, &w, &h, room + long_size + short_size, factors,
                     residual, error);
    }
    free(room);
    return ok;
}
