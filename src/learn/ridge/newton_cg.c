#include "learn/ridge/newton_cg.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "learn/algebra/vector.h"

enum { MAX_ROUNDS = 300, MAX_PRODUCTS = 200, MAX_STALLS = 3 };

/* No fit starts from a λ further above its own than this ratio. */
static const double LEAST_RATIO = 0.1;

/* A fit is done at this relative gap, once a further step would gain less than the second share of
 * the objective: the square of the error that is left in the decisions. */
static const double TARGET_GAP = 1e-11;
static const double TARGET_GAIN = 1e-22;
static const double POLISHING = 1e-15;

/* A shorter step has run into rows that the preconditioner takes for flat. They would swamp its
 * measure of the gradient and end conjugate gradients early, so it is refactorised. */
static const double BLOCKED_STEP = 0.1;

static bool create_fit(const phl_task *task, const phl_component_rows *rows, phl_newton_cg *fit,
                       phl_error *error) {
    *fit = (phl_newton_cg){.rows = rows, .wasted_products = INFINITY};
    double **vectors[] = {&fit->coefficients, &fit->correlations, &fit->neg_gradient,  &fit->step,
                          &fit->search,       &fit->product,      &fit->preconditioned};
    if (!PHL_NEW_ZEROED(fit->storage, PHL_LENGTH(vectors) * rows->stride, error)) {
        return false;
    }
    for (int i = 0; i < PHL_LENGTH(vectors); i++) {
        *vectors[i] = fit->storage + i * rows->stride;
    }
    return phl_iterate_create(task, &fit->iterate, error) &&
           phl_component_hessian_create(rows, &fit->hessian, error) &&
           phl_path_predictor_create(rows->slot_count, &fit->predictor, error);
}

bool phl_newton_cg_create(phl_tasks tasks, const phl_component_rows *rows, phl_newton_cg **fits,
                          phl_error *error) {
    bool ok = PHL_NEW_ZEROED(*fits, tasks.count, error);
    for (int64_t output = 0; ok && output < tasks.count; output++) {
        ok = create_fit(&tasks.items[output], rows, *fits + output, error);
    }
    return phl_ranks_agree(&rows->design->ranks, ok, error);
}

void phl_newton_cg_free(phl_newton_cg *fits, int64_t count) {
    for (int64_t output = 0; fits != NULL && output < count; output++) {
        phl_iterate_free(&fits[output].iterate);
        phl_component_hessian_free(&fits[output].hessian);
        phl_path_predictor_free(&fits[output].predictor);
        free(fits[output].storage);
    }
    free(fits);
}

static int64_t slot_count(const phl_newton_cg *fit) {
    return fit->rows->slot_count;
}

static int64_t basis_count(const phl_newton_cg *fit) {
    return fit->rows->design->training.basis_count;
}

/* Σ leftⱼ·rightⱼ over the penalised slots. */
static double penalised_dot(const phl_newton_cg *fit, const double *left, const double *right) {
    int64_t first = basis_count(fit);
    return phl_inner(left + first, right + first, slot_count(fit) - first);
}

/* Refactorises the preconditioner once the steps that it has wasted would have paid for that. */
static bool update_hessian(phl_newton_cg *fit, double lambda, phl_error *error) {
    double leading = (double)fit->hessian.leading;
    bool refactor = fit->wasted_products >= leading * leading / (2 * (double)slot_count(fit));
    fit->wasted_products = refactor ? 0 : fit->wasted_products;
    return phl_component_hessian_move(&fit->hessian, fit->iterate.curvatures, lambda, refactor,
                                      error);
}

static void find_neg_gradient(phl_newton_cg *fit, double lambda) {
    int64_t first = basis_count(fit);
    phl_zero(fit->correlations, slot_count(fit));
    phl_component_rows_correlate(fit->rows, fit->iterate.residuals, fit->correlations);
    phl_ranks_sum(&fit->rows->design->ranks, fit->correlations, slot_count(fit));
    phl_copy(fit->neg_gradient, fit->correlations, slot_count(fit));
    phl_add_scaled(fit->neg_gradient + first, -lambda, fit->coefficients + first,
                   slot_count(fit) - first);
}

/* Returns r·z, where r is the negative gradient and z is r preconditioned. */
static double precondition(phl_newton_cg *fit) {
    phl_component_hessian_precondition(&fit->hessian, fit->neg_gradient, fit->preconditioned);
    return phl_inner(fit->neg_gradient, fit->preconditioned, slot_count(fit));
}

/* Conjugate gradients, until `r_dot_z` has fallen to `goal`. Returns the rate at which the
 * objective starts to fall along the step. */
static double find_step(phl_newton_cg *fit, double r_dot_z, double goal) {
    int64_t count = slot_count(fit);
    double descent = 0;
    phl_zero(fit->step, count);
    phl_copy(fit->search, fit->preconditioned, count);
    for (int products = 1; products <= MAX_PRODUCTS && r_dot_z > goal; products++) {
        phl_component_hessian_multiply(&fit->hessian, fit->search, fit->product);
        double curvature = phl_inner(fit->search, fit->product, count);
        double length = curvature > 0 ? r_dot_z / curvature : 1;
        phl_add_scaled(fit->step, length, fit->search, count);
        phl_add_scaled(fit->neg_gradient, -length, fit->product, count);
        descent += length * r_dot_z;
        double previous = r_dot_z;
        r_dot_z = curvature > 0 ? precondition(fit) : 0;
        phl_rescale(fit->search, r_dot_z / previous, count);
        phl_add_scaled(fit->search, 1, fit->preconditioned, count);
        /* A fresh preconditioner shrinks r·z about a hundredfold a step. */
        fit->wasted_products += r_dot_z > 1e-2 * previous;
    }
    return descent;
}

/* Starts from the coefficients and the iterate, which has been evaluated. */
static bool take_newton_steps(phl_newton_cg *fit, double lambda, phl_error *error) {
    phl_iterate *iterate = &fit->iterate;
    double least_r_dot_z = INFINITY;
    for (int round = 0, stalls = 0;; round++) {
        if (!update_hessian(fit, lambda, error)) {
            return false;
        }
        find_neg_gradient(fit, lambda);
        phl_terms slots = {slot_count(fit), fit->coefficients, fit->correlations};
        phl_certificate certificate =
            phl_iterate_certificate(iterate, (phl_penalty){0, lambda}, slots);
        double objective = phl_objective_value(&certificate);
        double r_dot_z = precondition(fit);
        assert(!(r_dot_z < 0)); /* the preconditioner is positive definite */
        double gain = r_dot_z / phl_gap_scale(iterate->task, objective);
        fit->gap = phl_relative_gap(iterate->task, &certificate);
        stalls = r_dot_z <= POLISHING * objective && r_dot_z > least_r_dot_z / 2 ? stalls + 1 : 0;
        least_r_dot_z = fmin(least_r_dot_z, r_dot_z);
        if ((fit->gap <= TARGET_GAP && gain <= TARGET_GAIN) || round == MAX_ROUNDS ||
            stalls == MAX_STALLS || !(r_dot_z > 0)) {
            break;
        }
        /* Newton's method squares the error, so a closer solve would be wasted. */
        double reduction = fmin(1e-2, fmax(gain, 1e-2 * TARGET_GAIN / gain));
        double descent = find_step(fit, r_dot_z, reduction * r_dot_z);
        phl_penalty_change change = {lambda * penalised_dot(fit, fit->coefficients, fit->step),
                                     lambda * penalised_dot(fit, fit->step, fit->step)};
        phl_component_rows_combine(fit->rows, fit->step, iterate->direction);
        double length = phl_iterate_advance(iterate, descent, change);
        phl_add_scaled(fit->coefficients, length, fit->step, slot_count(fit));
        fit->wasted_products = length < BLOCKED_STEP ? INFINITY : fit->wasted_products;
    }
    return true;
}

/* Starts from the coefficients and the iterate's decisions. */
static bool run_newton(phl_newton_cg *fit, double lambda, phl_error *error) {
    phl_iterate_evaluate(&fit->iterate);
    if (!take_newton_steps(fit, lambda, error)) {
        return false;
    }
    if (fit->gap <= TARGET_GAP || fit->iterate.task->objective.loss != PHL_SQUARED_HINGE) {
        return true;
    }
    phl_iterate_release_margin(&fit->iterate);
    return take_newton_steps(fit, lambda, error);
}

/* Newton's method corrects nothing in a flat direction, so there the polynomial would run away. */
static bool predict(phl_newton_cg *fit, double lambda, phl_error *error) {
    bool flat = false;
    if (fit->predictor.count > 1 && !phl_component_hessian_is_flat(&fit->hessian, &flat, error)) {
        return false;
    }
    phl_path_predictor_extrapolate(&fit->predictor, lambda, flat ? basis_count(fit) : 0,
                                   fit->coefficients);
    phl_component_rows_combine(fit->rows, fit->coefficients, fit->iterate.decisions);
    return true;
}

bool phl_newton_cg_solve(phl_newton_cg *fit, double lambda, phl_error *error) {
    double largest = fit->rows->components->variances[0];
    double reached = fit->predictor.count > 0 ? fmin(fit->predictor.lambdas[0], largest) : largest;
    do {
        reached = fmax(lambda, LEAST_RATIO * reached);
        if (!predict(fit, reached, error) || !run_newton(fit, reached, error)) {
            return false;
        }
        phl_path_predictor_add(&fit->predictor, reached, fit->coefficients);
    } while (reached > lambda);
    return true;
}

bool phl_newton_cg_refine(phl_newton_cg *fit, double lambda, const double *coefficients,
                          const double *decisions, phl_error *error) {
    phl_copy(fit->coefficients, coefficients, slot_count(fit));
    phl_copy(fit->iterate.decisions, decisions + fit->iterate.first_row, fit->iterate.row_count);
    return run_newton(fit, lambda, error);
}
