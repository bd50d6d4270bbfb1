#include "learn/tall/tall_path.h"

#include <math.h>

#include "learn/tall/quasi_newton.h"

enum { MOST_BATCH = 16, LEAST_ADMITTED = 24 };

/* No fit starts from a λ further above its own than these ratios. */
static const double LEAST_LASSO_RATIO = 0.5;
static const double LEAST_RIDGE_RATIO = 0.1;

/* A column joins the lasso's working set when its score passes this. */
static const double SCREEN_FRACTION = 0.9;

/* Shares of λ. The weakest columns whose curvatures add up to less than the first stay out of
 * ridge's working set, and those under the second out of its Hessian. */
static const double INERT_CURVATURE = 1e-10;
static const double MINOR_CURVATURE = 0.05;

/* A weaker correlation, with a column of spread 1, may be what the fit of the unpenalised terms has
 * left of theirs. */
static const double LEAST_CORRELATION = 1e-10;

/* They explain a column wholly if they leave only this share of its square. */
static const double EXPLAINED = 1e-12;

/* Some λ on one working set. */
typedef struct batch {
    int64_t count;
    const double *lambdas;
    bool is_intermediate; /* only a start for a smaller λ */
    int64_t *columns;     /* the working set, and then the others that are checked */
    int64_t working_count, curved_count, checked_count;
    double *coefficients; /* λ × slots of the working set */
    double *sums;         /* λ × what phl_tall_evaluate gives for the checked columns */
    double least_spread;  /* of a column that could violate the KKT conditions */
} batch;

static const phl_row_store *store_of(const phl_tall_path *path) {
    return path->task.rows->store;
}

static int64_t basis_count(const phl_tall_path *path) {
    return path->task.rows->basis_count;
}

static bool is_ridge(const phl_tall_path *path) {
    return path->task.task.objective.l1_ratio == 0;
}

static double l1_at(const phl_tall_path *path, double lambda) {
    return phl_task_penalty(&path->task.task, lambda).l1;
}

static double *coefficients_of(const phl_tall_path *path, const batch *fits, int64_t fit) {
    return fits->coefficients + fit * (basis_count(path) + fits->working_count);
}

static double *sums_of(const phl_tall_path *path, const batch *fits, int64_t fit) {
    return fits->sums + fit * (PHL_CORRELATIONS + basis_count(path) + fits->checked_count);
}

/* Of the checked columns. */
static const double *correlations_of(const phl_tall_path *path, const batch *fits, int64_t fit) {
    return sums_of(path, fits, fit) + PHL_CORRELATIONS + basis_count(path);
}

bool phl_tall_path_create(phl_tall_task task, phl_tall_path *path, phl_error *error) {
    *path = (phl_tall_path){.task = task, .batch = MOST_BATCH / 2};
    int64_t count = store_of(path)->column_count;
    return PHL_NEW_ZEROED(path->coefficients, basis_count(path) + count, error) &&
           PHL_NEW_ZEROED(path->correlations, count, error) &&
           PHL_NEW_ZEROED(path->slopes, count, error) && PHL_NEW_ZEROED(path->scores, count, error);
}

void phl_tall_path_free(phl_tall_path *path) {
    free(path->coefficients);
    free(path->correlations);
    free(path->slopes);
    free(path->scores);
}

static void free_batch(batch *fits) {
    free(fits->columns);
    free(fits->coefficients);
    free(fits->sums);
}

/* How many of the widest columns leave less than this curvature to the rest. */
static int64_t count_leading(const phl_tall_path *path, double curvature) {
    const phl_row_store *store = store_of(path);
    double allowed = curvature / phl_loss_curvature(path->task.task.objective.loss);
    int64_t count = store->column_count;
    for (double variance = 0; count > 0; count--) {
        variance += pow(store->spreads[store->by_spread[count - 1]], 2);
        if (variance > allowed) {
            break;
        }
    }
    return count;
}

/* The active columns, and the best of those whose correlations have neared the penalty or, if they
 * go on in a straight line, will have done so at the batch's end. */
static void admit_columns(const phl_tall_path *path, batch *fits, phl_keyed *ranking) {
    double lambda = fits->lambdas[fits->count - 1];
    int64_t count = 0;
    int64_t active_count = 0;
    for (int64_t column = 0; column < store_of(path)->column_count; column++) {
        bool is_active = path->coefficients[basis_count(path) + column] != 0;
        double coming =
            path->correlations[column] + path->slopes[column] * (lambda - path->checked_lambda);
        double score = fmax(path->scores[column], fabs(coming) / l1_at(path, lambda));
        active_count += is_active;
        if (is_active || isinf(path->scores[column])) {
            fits->columns[fits->working_count++] = column;
        } else if (score > SCREEN_FRACTION) {
            ranking[count++] = phl_ranked(score, column);
        }
    }
    fits->working_count += phl_list_best(ranking, count, LEAST_ADMITTED + active_count / 2,
                                         fits->columns + fits->working_count);
    fits->curved_count = fits->working_count;
}

static bool choose_working_set(const phl_tall_path *path, batch *fits, phl_error *error) {
    const phl_row_store *store = store_of(path);
    int64_t count = store->column_count;
    phl_keyed *ranking = NULL;
    bool ok =
        PHL_NEW(fits->columns, count, error) && PHL_NEW(ranking, count, error) &&
        PHL_NEW(fits->coefficients, fits->count * (basis_count(path) + count), error) &&
        PHL_NEW(fits->sums, fits->count * (PHL_CORRELATIONS + basis_count(path) + count), error);
    if (ok && path->lambda_max > 0 && is_ridge(path)) {
        double lambda = fits->lambdas[fits->count - 1];
        fits->working_count = count_leading(path, INERT_CURVATURE * lambda);
        fits->curved_count = count_leading(path, MINOR_CURVATURE * lambda);
        memcpy(fits->columns, store->by_spread, (size_t)count * sizeof *fits->columns);
    } else if (ok && path->lambda_max > 0) {
        admit_columns(path, fits, ranking);
    }
    free(ranking);
    return phl_ranks_agree(&store->ranks, ok, error);
}

static bool solve_batch(const phl_tall_path *path, batch *fits, phl_error *error) {
    phl_quasi_newton solver;
    bool ok =
        phl_quasi_newton_create(&path->task, (phl_columns){fits->working_count, fits->columns},
                                fits->curved_count, path->coefficients, &solver, error);
    fits->least_spread = INFINITY;
    for (int64_t fit = 0; ok && fit < fits->count; fit++) {
        phl_penalty penalty = phl_task_penalty(&path->task.task, fits->lambdas[fit]);
        ok = phl_quasi_newton_solve(&solver, penalty, fits->is_intermediate, error);
        phl_copy(coefficients_of(path, fits, fit), solver.coefficients, solver.slot_count);
        /* By the Cauchy-Schwarz inequality. */
        double square = solver.sums[PHL_RESIDUAL_SQUARE] * (double)store_of(path)->training_count;
        fits->least_spread = fmin(fits->least_spread, penalty.l1 / sqrt(square));
    }
    phl_quasi_newton_free(&solver);
    return ok;
}

/* Correlates the fits' residuals with every column that may matter. */
static bool check_batch(const phl_tall_path *path, batch *fits, phl_error *error) {
    const phl_row_store *store = store_of(path);
    bool *is_working = NULL;
    bool ok = phl_ranks_agree(&store->ranks, PHL_NEW_ZEROED(is_working, store->column_count, error),
                              error);
    for (int64_t j = 0; ok && j < fits->working_count; j++) {
        is_working[fits->columns[j]] = true;
    }
    fits->checked_count = fits->working_count;
    for (int64_t column = 0; ok && column < store->column_count; column++) {
        if (!is_working[column] && store->spreads[column] > fits->least_spread) {
            fits->columns[fits->checked_count++] = column;
        }
    }
    free(is_working);
    phl_slot_fits solved = {fits->count, basis_count(path) + fits->working_count,
                            fits->coefficients};
    return ok && phl_tall_evaluate(&path->task, (phl_columns){fits->checked_count, fits->columns},
                                   solved, fits->sums, error);
}

static void move_to(phl_tall_path *path, const batch *fits, int64_t fit) {
    int64_t first = basis_count(path);
    const double *slots = coefficients_of(path, fits, fit);
    phl_copy(path->coefficients, slots, first);
    phl_zero(path->coefficients + first, store_of(path)->column_count);
    for (int64_t j = 0; j < fits->working_count; j++) {
        path->coefficients[first + fits->columns[j]] = slots[first + j];
    }
    path->lambda = fmin(fits->lambdas[fit], path->lambda_max);
}

/* The fits before the first that violates the KKT conditions outside the working set. */
static int64_t count_accepted(const phl_tall_path *path, const batch *fits) {
    for (int64_t fit = 0; fit < fits->count && !is_ridge(path) && path->lambda_max > 0; fit++) {
        double limit = l1_at(path, fits->lambdas[fit]) * (1 + PHL_ENTRY_TOLERANCE);
        for (int64_t j = fits->working_count; j < fits->checked_count; j++) {
            if (fabs(correlations_of(path, fits, fit)[j]) > limit) {
                return fit;
            }
        }
    }
    return fits->count;
}

/* After a violation the working set only grows, so the repeats come to an end. */
static void note_correlations(phl_tall_path *path, const batch *fits, int64_t accepted) {
    int64_t last = fits->count - 1;
    double span = last > 0 ? fits->lambdas[last] - fits->lambdas[last - 1] : 0;
    path->checked_lambda = fits->lambdas[last];
    phl_zero(path->correlations, store_of(path)->column_count);
    phl_zero(path->slopes, store_of(path)->column_count);
    phl_zero(path->scores, store_of(path)->column_count);
    for (int64_t j = 0; j < fits->checked_count; j++) {
        int64_t column = fits->columns[j];
        double correlation = path->correlations[column] = correlations_of(path, fits, last)[j];
        if (span != 0) {
            path->slopes[column] = (correlation - correlations_of(path, fits, last - 1)[j]) / span;
        }
        double *score = &path->scores[column];
        *score = accepted <= last && j < fits->working_count ? INFINITY : 0;
        for (int64_t fit = PHL_MIN(accepted, last); fit <= last; fit++) {
            *score = fmax(*score, fabs(correlations_of(path, fits, fit)[j]) /
                                      l1_at(path, fits->lambdas[fit]));
        }
    }
}

/* The gap is that of the working set's solution. Ridge then gives each inert column its best
 * weight, which can only lower the objective. */
static bool record(const phl_tall_path *path, const batch *fits, int64_t fit,
                   const phl_solutions *solutions, int64_t place, phl_error *error) {
    int64_t first = basis_count(path);
    double *slots = NULL;
    if (!PHL_NEW_ZEROED(slots, first + fits->checked_count, error)) {
        return false;
    }
    phl_copy(slots, coefficients_of(path, fits, fit), first + fits->working_count);
    phl_penalty penalty = phl_task_penalty(&path->task.task, fits->lambdas[fit]);
    phl_certificate certificate = phl_tall_certificate(
        &path->task, penalty, first + fits->checked_count, slots, sums_of(path, fits, fit));
    solutions->gaps[place] = phl_relative_gap(&path->task.task, &certificate);
    phl_copy(solutions->unpenalised + place * first, slots, first);
    for (int64_t j = 0; j < fits->checked_count; j++) {
        bool is_inert = j >= fits->working_count && is_ridge(path) && path->lambda_max > 0;
        solutions->coefficients[place * solutions->stride + fits->columns[j]] =
            is_inert ? correlations_of(path, fits, fit)[j] / penalty.l2 : slots[first + j];
    }
    free(slots);
    return true;
}

/* Records the accepted fits from `*done` on, unless `solutions` is NULL. */
static bool try_batch(phl_tall_path *path, const double *lambdas, int64_t count,
                      const phl_solutions *solutions, int64_t *done, phl_error *error) {
    batch fits = {count, lambdas, .is_intermediate = solutions == NULL};
    bool is_checked = !fits.is_intermediate || !is_ridge(path);
    bool ok = choose_working_set(path, &fits, error) && solve_batch(path, &fits, error) &&
              (!is_checked || check_batch(path, &fits, error));
    if (ok) {
        int64_t accepted = count_accepted(path, &fits);
        if (!is_ridge(path)) {
            note_correlations(path, &fits, accepted);
        }
        move_to(path, &fits, PHL_MIN(accepted, count - 1));
        for (int64_t fit = 0; ok && solutions != NULL && fit < accepted; fit++) {
            ok = record(path, &fits, fit, solutions, (*done)++, error);
        }
        path->batch = accepted == count ? PHL_MIN(path->batch + 3, MOST_BATCH)
                                        : PHL_MAX(path->batch * 2 / 3, 1);
        ok = phl_ranks_agree(&store_of(path)->ranks, ok, error);
    }
    free_batch(&fits);
    return ok;
}

bool phl_tall_path_fit(phl_tall_path *path, const phl_solutions *solutions, phl_error *error) {
    double least_ratio = is_ridge(path) ? LEAST_RIDGE_RATIO : LEAST_LASSO_RATIO;
    bool ok = true;
    for (int64_t done = 0; ok && done < solutions->count;) {
        const double *lambdas = solutions->lambdas + done;
        int64_t most = PHL_MIN(solutions->count - done, path->batch);
        int64_t size = 0;
        /* A batch descends, since its working set is chosen for its last λ. */
        for (double previous = path->lambda; size < most &&
                                             lambdas[size] >= least_ratio * previous &&
                                             (size == 0 || lambdas[size] <= lambdas[size - 1]);) {
            previous = fmin(lambdas[size++], path->lambda_max);
        }
        double intermediate = least_ratio * path->lambda;
        ok = size > 0 ? try_batch(path, lambdas, size, solutions, &done, error)
                      : try_batch(path, &intermediate, 1, NULL, &done, error);
    }
    return ok;
}

/* Ridge's λmax follows from the variance that the unpenalised terms leave to the columns. */
static bool find_ridge_start(phl_tall_path *path, phl_error *error) {
    const phl_tall_rows *rows = path->task.rows;
    int64_t count = rows->store->column_count;
    phl_pass pass = phl_tall_pass(rows, (phl_columns){count, rows->store->by_spread});
    double *moments = NULL;
    bool ok = phl_ranks_agree(&rows->store->ranks,
                              PHL_NEW(moments, (rows->basis_count + 1) * count, error), error) &&
              phl_pass_moments(rows->store, pass, rows->weights, moments, error);
    for (int64_t j = 0; ok && j < count; j++) {
        double square = moments[rows->basis_count * count + j];
        double left = square;
        for (int64_t term = 0; term < rows->basis_count; term++) {
            left -= pow(moments[term * count + j], 2);
        }
        path->lambda_max += left > EXPLAINED * square ? left : 0;
    }
    path->lambda_max *= 10 * phl_loss_curvature(path->task.task.objective.loss);
    free(moments);
    return ok;
}

static bool find_lasso_start(phl_tall_path *path, batch *fits, phl_error *error) {
    fits->least_spread = 0;
    if (!check_batch(path, fits, error)) {
        return false;
    }
    const phl_task *task = &path->task.task;
    bool perfect = fits->sums[PHL_LOSS_SUM] <= PHL_GAP_TOLERANCE * phl_gap_scale(task, 0);
    for (int64_t j = 0; j < fits->checked_count && !perfect; j++) {
        int64_t column = fits->columns[j];
        double size = fabs(path->correlations[column] = correlations_of(path, fits, 0)[j]);
        if (size > LEAST_CORRELATION * store_of(path)->spreads[column]) {
            path->lambda_max = fmax(path->lambda_max, size / task->objective.l1_ratio);
        }
    }
    return true;
}

bool phl_tall_path_start(phl_tall_path *path, phl_error *error) {
    const double any_lambda = 1;
    batch fits = {.count = 1, .lambdas = &any_lambda};
    bool ok =
        choose_working_set(path, &fits, error) && solve_batch(path, &fits, error) &&
        (is_ridge(path) ? find_ridge_start(path, error) : find_lasso_start(path, &fits, error));
    if (ok) {
        move_to(path, &fits, 0);
        path->lambda = path->checked_lambda = path->lambda_max;
    }
    free_batch(&fits);
    return ok &&
           (isfinite(path->lambda_max) ||
            PHL_FAIL(error, PHL_BAD_INPUT, "the features are too large: the largest λ overflows"));
}

void phl_tall_path_start_from(phl_tall_path *path, const double *weights, double lambda) {
    if (!is_ridge(path) && lambda < path->lambda_max) {
        phl_copy(path->coefficients + basis_count(path), weights, store_of(path)->column_count);
        phl_zero(path->correlations, store_of(path)->column_count);
        path->lambda = lambda;
    }
}
