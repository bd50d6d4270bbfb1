#include "learn/lasso/lasso.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "learn/algebra/vector.h"
#include "learn/lasso/proximal_newton.h"

enum { LEAST_FETCH = 48 };

/* No fit starts from a λ further above its own than this ratio. */
static const double LEAST_RATIO = 0.5;

/* A column joins the working set when its correlation passes this share of the coming penalty. */
static const double SCREEN_FRACTION = 0.9;

/* A weaker correlation, between a column and a target of spread 1, says nothing. */
static const double ROUNDING = 1e-12;

static int64_t basis_count(const phl_lasso *solver) {
    return solver->task->design->training.basis_count;
}

static double *residuals_of(const phl_lasso *solver, int64_t fit) {
    return solver->residuals + fit * solver->task->design->training.count;
}

static double *coefficients_of(const phl_lasso *solver, int64_t fit) {
    return solver->coefficients + fit * (basis_count(solver) + solver->task->design->column_count);
}

static double *stored(const phl_lasso *solver, int64_t fit, int64_t slot) {
    int64_t first = basis_count(solver);
    return coefficients_of(solver, fit) + (slot < first ? slot : first + solver->set.columns[slot]);
}

static bool solve(phl_lasso *solver, double lambda, int64_t fit, phl_error *error) {
    phl_working_set *set = &solver->set;
    if (!phl_proximal_newton_solve(set, phl_task_penalty(solver->task, lambda), error)) {
        return false;
    }
    solver->losses[fit] = set->iterate.loss;
    phl_iterate_allgather(&set->iterate, set->iterate.residuals, residuals_of(solver, fit));
    for (int64_t slot = 0; slot < set->cache.count; slot++) {
        *stored(solver, fit, slot) = set->coefficients[slot];
    }
    return true;
}

/* Correlates the residuals of `count` fits with the working set and every column of a norm above
 * `least_norm`. */
static void screen(phl_lasso *solver, int64_t count, double least_norm) {
    const phl_design *design = solver->task->design;
    solver->screened_count = 0;
    for (int64_t column = 0; column < design->column_count; column++) {
        if (design->norms[column] > least_norm || solver->set.slot_of[column] >= 0) {
            solver->screened[solver->screened_count++] = column;
        }
    }
    phl_design_correlate(design, (phl_columns){solver->screened_count, solver->screened}, count,
                         solver->residuals, solver->correlations);
}

/* Takes each column's largest gradient in fits `first` to `last`, scaled to the first one's λ. */
static void note_gradients(phl_lasso *solver, const double *lambdas, int64_t first, int64_t last) {
    phl_zero(solver->abs_gradients, solver->task->design->column_count);
    for (int64_t fit = first; fit <= last; fit++) {
        const double *correlations = solver->correlations + fit * solver->screened_count;
        double scale = lambdas[first] / lambdas[fit];
        for (int64_t j = 0; j < solver->screened_count; j++) {
            double *abs_gradient = &solver->abs_gradients[solver->screened[j]];
            *abs_gradient = PHL_MAX(*abs_gradient, scale * fabs(correlations[j]));
        }
    }
}

static bool allocate(phl_lasso *solver, phl_error *error) {
    const phl_design *design = solver->task->design;
    int64_t columns = design->column_count;
    return phl_working_set_create(solver->task, &solver->set, error) &&
           PHL_NEW(solver->abs_gradients, columns, error) &&
           PHL_NEW(solver->residuals, PHL_LASSO_BATCH * design->training.count, error) &&
           PHL_NEW(solver->coefficients, PHL_LASSO_BATCH * (basis_count(solver) + columns),
                   error) &&
           PHL_NEW(solver->correlations, PHL_LASSO_BATCH * columns, error) &&
           PHL_NEW(solver->screened, columns, error) &&
           PHL_NEW(solver->screened_coefficients, columns, error) &&
           PHL_NEW(solver->basis_correlations, basis_count(solver), error);
}

bool phl_lasso_create(const phl_task *task, phl_lasso *solver, phl_error *error) {
    *solver = (phl_lasso){.task = task, .batch = PHL_LASSO_BATCH / 2};
    const double any_lambda = 1;
    if (!phl_ranks_agree(&task->design->ranks, allocate(solver, error), error) ||
        !solve(solver, any_lambda, 0, error)) {
        return false;
    }
    screen(solver, 1, 0);
    note_gradients(solver, &any_lambda, 0, 0);
    bool perfect = solver->losses[0] <= PHL_GAP_TOLERANCE * phl_gap_scale(task, 0);
    for (int64_t column = 0; column < task->design->column_count && !perfect; column++) {
        if (solver->abs_gradients[column] > ROUNDING * task->scale * task->design->norms[column]) {
            solver->lambda_max =
                fmax(solver->lambda_max, solver->abs_gradients[column] / task->objective.l1_ratio);
        }
    }
    solver->lambda = solver->lambda_max;
    return true;
}

void phl_lasso_free(phl_lasso *solver) {
    phl_working_set_free(&solver->set);
    free(solver->abs_gradients);
    free(solver->residuals);
    free(solver->coefficients);
    free(solver->correlations);
    free(solver->screened);
    free(solver->screened_coefficients);
    free(solver->basis_correlations);
}

bool phl_lasso_start_from(phl_lasso *solver, const double *weights, double lambda,
                          phl_error *error) {
    const phl_design *design = solver->task->design;
    phl_working_set *set = &solver->set;
    int64_t count = 0;
    for (int64_t column = 0; column < design->column_count; column++) {
        if (weights[column] != 0 && design->norms[column] > 0) {
            set->list[count++] = column;
        }
    }
    /* With nearly as many weights as rows, the first Hessians would be singular. */
    if (count == 0 || 2 * count > design->training.count || lambda >= solver->lambda_max) {
        return true;
    }
    if (!phl_working_set_add(set, (phl_columns){count, set->list}, error)) {
        return false;
    }
    for (int64_t slot = phl_basis_slots(set); slot < set->cache.count; slot++) {
        set->coefficients[slot] = weights[set->columns[slot]];
    }
    set->wasted_steps = INFINITY;
    phl_zero(solver->abs_gradients, design->column_count);
    solver->lambda = lambda;
    return true;
}

static int compare_columns(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;
    return PHL_COMPARE(a, b);
}

static bool admit_strong_columns(phl_lasso *solver, double l1, phl_error *error) {
    phl_working_set *set = &solver->set;
    int64_t count = 0;
    for (int64_t column = 0; column < solver->task->design->column_count; column++) {
        if (set->slot_of[column] < 0 && solver->abs_gradients[column] > SCREEN_FRACTION * l1) {
            set->ranking[count++] = phl_ranked(solver->abs_gradients[column], column);
        }
    }
    count = phl_list_best(set->ranking, count, LEAST_FETCH + set->hessian.count, set->list);
    qsort(set->list, (size_t)count, sizeof *set->list, compare_columns);
    return count == 0 || phl_working_set_add(set, (phl_columns){count, set->list}, error);
}

/* Whether |xⱼᵀr| ≤ l1 for every column outside the working set. */
static bool kkt_satisfied(const phl_lasso *solver, int64_t fit, double lambda) {
    const double *correlations = solver->correlations + fit * solver->screened_count;
    double limit = phl_task_penalty(solver->task, lambda).l1 * (1 + PHL_ENTRY_TOLERANCE);
    for (int64_t j = 0; j < solver->screened_count; j++) {
        if (fabs(correlations[j]) > limit && solver->set.slot_of[solver->screened[j]] < 0) {
            return false;
        }
    }
    return true;
}

/* Solves `count` λ on the working set, and accepts those before the first that violates the KKT
 * conditions on the whole matrix. The working set is left at that fit, or else at the last. */
static bool try_batch(phl_lasso *solver, const double *lambdas, int64_t count, int64_t *accepted,
                      phl_error *error) {
    const phl_task *task = solver->task;
    if (!admit_strong_columns(solver, phl_task_penalty(task, lambdas[count - 1]).l1, error)) {
        return false;
    }
    double least_norm = INFINITY;
    for (int64_t fit = 0; fit < count; fit++) {
        if (!solve(solver, lambdas[fit], fit, error)) {
            return false;
        }
        double size = phl_dual_norm_squared(&task->design->training, residuals_of(solver, fit));
        least_norm = fmin(least_norm, phl_task_penalty(task, lambdas[fit]).l1 / sqrt(size));
    }
    /* By Cauchy-Schwarz, a column of a smaller norm cannot violate the KKT conditions. */
    screen(solver, count, least_norm);
    *accepted = 0;
    while (*accepted < count && kkt_satisfied(solver, *accepted, lambdas[*accepted])) {
        ++*accepted;
    }
    int64_t restart = PHL_MIN(*accepted, count - 1);
    note_gradients(solver, lambdas, restart, count - 1);
    for (int64_t slot = 0; slot < solver->set.cache.count; slot++) {
        solver->set.coefficients[slot] = *stored(solver, restart, slot);
    }
    solver->lambda = fmin(lambdas[restart], solver->lambda_max);
    return true;
}

static void record(phl_lasso *solver, int64_t fit, const phl_solutions *solutions, int64_t place) {
    const double *unpenalised = coefficients_of(solver, fit);
    double *coefficients = solutions->coefficients + place * solutions->stride;
    for (int64_t j = 0; j < solver->screened_count; j++) {
        int64_t slot = solver->set.slot_of[solver->screened[j]];
        solver->screened_coefficients[j] = slot >= 0 ? *stored(solver, fit, slot) : 0;
        coefficients[solver->screened[j]] = solver->screened_coefficients[j];
    }
    phl_copy(solutions->unpenalised + place * basis_count(solver), unpenalised,
             basis_count(solver));
    phl_basis_correlate(&solver->task->design->training, residuals_of(solver, fit),
                        solver->basis_correlations);
    phl_certificate certificate = {
        .penalty = phl_task_penalty(solver->task, solutions->lambdas[place]),
        .loss = solver->losses[fit],
        .unpenalised = {basis_count(solver), unpenalised, solver->basis_correlations},
        .penalised = {solver->screened_count, solver->screened_coefficients,
                      solver->correlations + fit * solver->screened_count}};
    solutions->gaps[place] = phl_relative_gap(solver->task, &certificate);
}

/* How many of the coming λ make the next batch; 0 if the first is too far to reach at once. */
static int64_t batch_size(const phl_lasso *solver, const double *lambdas, int64_t count) {
    int64_t size = 0;
    for (double previous = solver->lambda; size < PHL_MIN(count, solver->batch);) {
        if (lambdas[size] < LEAST_RATIO * previous) {
            break;
        }
        previous = fmin(lambdas[size++], solver->lambda_max);
    }
    return size;
}

bool phl_lasso_fit(phl_lasso *solver, const phl_solutions *solutions, phl_error *error) {
    const double *lambdas = solutions->lambdas;
    for (int64_t done = 0, accepted = 0; done < solutions->count;) {
        int64_t size = batch_size(solver, lambdas + done, solutions->count - done);
        if (size == 0) {
            double intermediate = LEAST_RATIO * solver->lambda;
            if (!try_batch(solver, &intermediate, 1, &accepted, error)) {
                return false;
            }
            continue;
        }
        if (!try_batch(solver, lambdas + done, size, &accepted, error)) {
            return false;
        }
        for (int64_t fit = 0; fit < accepted; fit++, done++) {
            record(solver, fit, solutions, done);
        }
        solver->batch = accepted == size ? PHL_MIN(solver->batch + 3, PHL_LASSO_BATCH)
                                         : PHL_MAX(solver->batch * 2 / 3, 1);
    }
    return true;
}
