#include "learn/component_fit.h"

#include <math.h>

#include "base/memory.h"
#include "learn/gap.h"
#include "learn/vector.h"

enum { MAX_HEAD = 2048, MAX_ROUNDS = 300, MAX_PRODUCTS = 200, MAX_STALLS = 3 };

/* No fit starts from a λ further above its own than this ratio. */
static const double LONGEST_STRIDE = 0.1;

/* Shares of λ. Components whose curvature passes the first are preconditioned exactly, and below
 * the second the Hessian takes it for 0. */
static const double HEAD_SHARE = 0.03;
static const double COUPLED_SHARE = 1e-6;

/* A fit is done at this relative gap, once a further step would gain less than the second share of
 * the objective: the square of the error that is left in the decisions. */
static const double TARGET_GAP = 1e-11;
static const double TARGET_GAIN = 1e-22;
static const double POLISHING = 1e-15;

bool phl_component_fit_create(const phl_task *task, const phl_components *components,
                              const phl_block *block, phl_component_fit *fit, phl_error *error) {
    int64_t count = block->count;
    *fit = (phl_component_fit){.components = components, .wasted_products = INFINITY};
    bool ok = phl_iterate_create(task, block, &fit->iterate, error) &&
              phl_hessian_create(block, &fit->hessian, error) &&
              PHL_NEW_ZEROED(fit->coefficients, count, error) &&
              phl_trail_create(count, &fit->trail, error) &&
              PHL_NEW(fit->correlations, count, error) && PHL_NEW(fit->pull, count, error) &&
              PHL_NEW(fit->step, count, error) && PHL_NEW(fit->search, count, error) &&
              PHL_NEW(fit->product, count, error) && PHL_NEW(fit->preconditioned, count, error) &&
              PHL_NEW(fit->row_values, block->row_count, error) &&
              PHL_NEW(fit->slots, count, error);
    for (int64_t slot = 0; ok && slot < count; slot++) {
        fit->slots[slot] = slot;
    }
    return ok;
}

void phl_component_fit_free(phl_component_fit *fit) {
    phl_iterate_free(&fit->iterate);
    phl_hessian_free(&fit->hessian);
    free(fit->coefficients);
    phl_trail_free(&fit->trail);
    free(fit->correlations);
    free(fit->pull);
    free(fit->step);
    free(fit->search);
    free(fit->product);
    free(fit->preconditioned);
    free(fit->row_values);
    free(fit->slots);
}

static int64_t slot_count(const phl_component_fit *fit) {
    return fit->iterate.block->count;
}

static int64_t free_count(const phl_component_fit *fit) {
    return fit->iterate.block->design->sample.free_count;
}

/* Σ leftⱼ·rightⱼ over the penalised slots. */
static double penalised_dot(const phl_component_fit *fit, const double *left, const double *right) {
    int64_t first = free_count(fit);
    return phl_dot(left + first, right + first, slot_count(fit) - first);
}

static void add_penalised(const phl_component_fit *fit, double *to, double factor,
                          const double *from) {
    int64_t first = free_count(fit);
    phl_add_scaled(to + first, factor, from + first, slot_count(fit) - first);
}

static double variance_of(const phl_component_fit *fit, int64_t slot) {
    return fit->components->variances[slot - free_count(fit)];
}

static double mean_curvature(const phl_component_fit *fit, int64_t slot) {
    return fit->hessian.total_curvature * variance_of(fit, slot);
}

/* Renews the preconditioner once the steps that it has wasted would have paid for a new one. */
static bool update_preconditioner(phl_component_fit *fit, double lambda, phl_error *error) {
    double size = (double)fit->hessian.count;
    if (fit->wasted_products < size * size / (16 * (double)slot_count(fit))) {
        return true;
    }
    fit->wasted_products = 0;
    phl_hessian_reset(&fit->hessian, fit->iterate.curvatures, lambda);
    int64_t head = free_count(fit);
    while (head < PHL_MIN(slot_count(fit), MAX_HEAD) &&
           mean_curvature(fit, head) > HEAD_SHARE * lambda) {
        head++;
    }
    return phl_hessian_extend(&fit->hessian, fit->slots, head, error);
}

/* Returns the pull's square in the preconditioner's metric. */
static double precondition(phl_component_fit *fit, double lambda) {
    const phl_peers *peers = &fit->iterate.block->design->peers;
    int64_t head = fit->hessian.count;
    phl_copy(fit->preconditioned, fit->pull, head);
    if (phl_peers_lead(peers)) {
        phl_cholesky_solve(&fit->hessian.factor, fit->preconditioned);
    }
    phl_peers_share(peers, fit->preconditioned, head);
    for (int64_t slot = head; slot < slot_count(fit); slot++) {
        fit->preconditioned[slot] = fit->pull[slot] / (lambda + mean_curvature(fit, slot));
    }
    return phl_dot(fit->pull, fit->preconditioned, slot_count(fit));
}

static void multiply_by_hessian(phl_component_fit *fit, double lambda) {
    phl_block coupled = *fit->iterate.block;
    const phl_block *block = &coupled;
    double curvature = phl_loss_curvature(fit->iterate.task->objective.loss);
    while (coupled.count > fit->hessian.count &&
           curvature * variance_of(fit, coupled.count - 1) < COUPLED_SHARE * lambda) {
        coupled.count--;
        fit->product[coupled.count] = 0;
    }
    const double *weights = block->design->sample.weights + block->first_row;
    phl_block_combine(block, fit->search, fit->row_values);
    for (int64_t i = 0; i < block->row_count; i++) {
        fit->row_values[i] *=
            fit->iterate.curvatures[i] + fit->hessian.least_curvature * weights[i];
    }
    phl_block_correlate(block, fit->row_values, fit->product);
    add_penalised(fit, fit->product, lambda, fit->search);
}

/* Conjugate gradients, until the pull's square has fallen from `square` to `goal`. Returns the rate
 * at which the objective starts to fall along the step. */
static double find_step(phl_component_fit *fit, double lambda, double square, double goal) {
    int64_t count = slot_count(fit);
    double descent = 0;
    phl_zero(fit->step, count);
    phl_copy(fit->search, fit->preconditioned, count);
    for (int products = 1; products <= MAX_PRODUCTS && square > goal; products++) {
        multiply_by_hessian(fit, lambda);
        double bend = phl_dot(fit->search, fit->product, count);
        double length = bend > 0 ? square / bend : 1;
        phl_add_scaled(fit->step, length, fit->search, count);
        phl_add_scaled(fit->pull, -length, fit->product, count);
        descent += length * square;
        double previous = square;
        square = bend > 0 ? precondition(fit, lambda) : 0;
        phl_scale(fit->search, square / previous, count);
        phl_add_scaled(fit->search, 1, fit->preconditioned, count);
        /* A fresh preconditioner shrinks the square about a hundredfold a step. */
        fit->wasted_products += square > 1e-2 * previous;
    }
    return descent;
}

static phl_certificate certificate_of(const phl_component_fit *fit, double lambda) {
    int64_t first = free_count(fit);
    return (phl_certificate){.penalty = {0, lambda},
                             .loss = fit->iterate.loss,
                             .free_terms = {first, fit->coefficients, fit->correlations},
                             .penalised = {slot_count(fit) - first, fit->coefficients + first,
                                           fit->correlations + first}};
}

static bool run_newton(phl_component_fit *fit, double lambda, phl_error *error) {
    phl_iterate *iterate = &fit->iterate;
    double least_square = INFINITY;
    for (int round = 0, stalls = 0;; round++) {
        if (!update_preconditioner(fit, lambda, error)) {
            return false;
        }
        phl_block_correlate(iterate->block, iterate->residuals, fit->correlations);
        phl_copy(fit->pull, fit->correlations, slot_count(fit));
        add_penalised(fit, fit->pull, -lambda, fit->coefficients);
        phl_certificate certificate = certificate_of(fit, lambda);
        double objective = phl_objective_value(&certificate);
        double square = precondition(fit, lambda);
        double gain = square / phl_gap_scale(iterate->task, objective);
        fit->gap = phl_relative_gap(iterate->task, &certificate);
        stalls = square <= POLISHING * objective && square > least_square / 2 ? stalls + 1 : 0;
        least_square = fmin(least_square, square);
        if ((fit->gap <= TARGET_GAP && gain <= TARGET_GAIN) || round == MAX_ROUNDS ||
            stalls == MAX_STALLS || !(square > 0)) {
            break;
        }
        /* Newton's method squares the error, so a closer solve would be wasted. */
        double reduction = fmin(1e-2, fmax(gain, 1e-2 * TARGET_GAIN / gain));
        double descent = find_step(fit, lambda, square, reduction * square);
        phl_penalty_change change = {lambda * penalised_dot(fit, fit->coefficients, fit->step),
                                     lambda * penalised_dot(fit, fit->step, fit->step)};
        double length = phl_iterate_advance(iterate, fit->step, descent, change);
        phl_add_scaled(fit->coefficients, length, fit->step, slot_count(fit));
    }
    return true;
}

bool phl_component_fit_solve(phl_component_fit *fit, double lambda, phl_error *error) {
    double largest = fit->components->variances[0];
    double reached = fit->trail.count > 0 ? fmin(fit->trail.lambdas[0], largest) : largest;
    do {
        reached = fmax(lambda, LONGEST_STRIDE * reached);
        phl_trail_foretell(&fit->trail, reached, fit->coefficients);
        phl_iterate_place(&fit->iterate, fit->coefficients);
        if (!run_newton(fit, reached, error)) {
            return false;
        }
        phl_trail_add(&fit->trail, reached, fit->coefficients);
    } while (reached > lambda);
    return true;
}

bool phl_component_fit_refine(phl_component_fit *fit, double lambda, const double *coefficients,
                              const double *decisions, phl_error *error) {
    phl_copy(fit->coefficients, coefficients, slot_count(fit));
    phl_iterate_correct(&fit->iterate, decisions);
    return run_newton(fit, lambda, error);
}
