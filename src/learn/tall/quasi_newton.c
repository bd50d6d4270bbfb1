#include "learn/tall/quasi_newton.h"

#include <math.h>

/* Rounding jolts the gap from step to step, so a fit that misses the tolerance tries for longer. */
enum { MAX_STALLS = 3, MAX_STALLS_IF_MISSED = 20, MOST_ROUNDS = 500 };

/* Steps that gain less than this share of the objective are only polishing. */
static const double POLISHING = 1e-15;

/* Ridge is done once a further step would gain less than this share of the objective: the square of
 * the error that is left in the decisions. */
static const double TARGET_GAIN = 1e-22;

/* In multiples of the tolerance. */
static const double ROUGH_VIOLATION = 1e8;

/* A step is wasted if its gain is more than this share of the last one's. */
static const double SLOW_PROGRESS = 1e-3;

/* A step whose curvature the model misjudged by a greater factor is no guide to the next, and
 * nor is one that gains only this share of the loss. */
static const double MISJUDGED = 20;
static const double ROUNDING_GAIN = 1e-24;

/* Only a fresh Hessian may move the unpenalised terms further. Where a covariate separates some
 * samples the loss is flat, and an old one would run off until the decisions lose their digits. */
static const double TRUSTED_MOVE = 0.3;

/* So many products of a Hessian take as long as one entry of a pass, which waits for memory. */
static const double PRODUCTS_AN_ENTRY = 20;

bool phl_quasi_newton_create(const phl_tall_task *task, phl_columns columns, int64_t curved_count,
                             const double *start, phl_quasi_newton *solver, phl_error *error) {
    phl_row_store *store = task->rows->store;
    int64_t first = task->rows->basis_count;
    int64_t count = first + columns.count;
    int64_t order = first + curved_count;
    *solver = (phl_quasi_newton){task, columns, count, order, .wasted_passes = INFINITY};
    bool ok =
        PHL_NEW(solver->coefficients, count, error) && PHL_NEW(solver->step, count, error) &&
        PHL_NEW(solver->trial, count, error) &&
        PHL_NEW(solver->sums, PHL_CORRELATIONS + count, error) &&
        PHL_NEW(solver->trial_sums, PHL_CORRELATIONS + count, error) &&
        PHL_NEW(solver->hessian, order * order, error) &&
        (!phl_ranks_is_root(&store->ranks) ||
         phl_quadratic_model_create(first, count, order, solver->hessian, &solver->model, error));
    for (int64_t slot = 0; ok && slot < count; slot++) {
        solver->coefficients[slot] =
            start[slot < first ? slot : first + columns.indices[slot - first]];
    }
    return phl_ranks_agree(&store->ranks, ok, error) && phl_row_store_keep(store, columns, error) &&
           phl_tall_evaluate(task, columns, (phl_slot_fits){1, count, solver->coefficients},
                             solver->sums, error);
}

void phl_quasi_newton_free(phl_quasi_newton *solver) {
    phl_quadratic_model_free(&solver->model);
    free(solver->coefficients);
    free(solver->sums);
    free(solver->hessian);
    free(solver->step);
    free(solver->trial);
    free(solver->trial_sums);
}

phl_certificate phl_tall_certificate(const phl_tall_task *task, phl_penalty penalty,
                                     int64_t slot_count, const double *coefficients,
                                     const double *sums) {
    int64_t first = task->rows->basis_count;
    const double *correlations = sums + PHL_CORRELATIONS;
    return (phl_certificate){
        .penalty = penalty,
        .loss = sums[PHL_LOSS_SUM],
        .unpenalised = {first, coefficients, correlations},
        .penalised = {slot_count - first, coefficients + first, correlations + first}};
}

static bool renew_hessian(phl_quasi_newton *solver, phl_error *error) {
    solver->wasted_passes = 0;
    phl_quadratic_model_reset(&solver->model);
    return phl_tall_hessian(solver->task, solver->columns, solver->coefficients, solver->order,
                            solver->hessian, error);
}

/* Fills `step`. Where a sign changes on the way, the penalty is bounded by its chord. */
static phl_line find_step(phl_quasi_newton *solver, phl_penalty penalty) {
    const phl_ranks *ranks = &solver->task->rows->store->ranks;
    phl_terms slots = {solver->slot_count, solver->coefficients, solver->sums + PHL_CORRELATIONS};
    if (phl_ranks_is_root(ranks)) {
        phl_quadratic_model_step(&solver->model, penalty, slots, solver->step);
    }
    phl_ranks_broadcast(ranks, solver->step, slots.count);
    phl_line along = {.first_loss = solver->sums[PHL_LOSS_SUM]};
    for (int64_t slot = 0; slot < slots.count; slot++) {
        double step = solver->step[slot];
        double value = slots.coefficients[slot];
        double rate = 0;
        if (step != 0 && slot >= solver->task->rows->basis_count) {
            double sign = copysign(1, value != 0 ? value : step);
            double chord =
                sign * (value + step) >= 0 ? sign : (fabs(value + step) - fabs(value)) / step;
            rate = penalty.l1 * chord + penalty.l2 * value;
            along.penalty.curvature += penalty.l2 * step * step;
        }
        along.penalty.slope += step * rate;
        along.descent += step * (slots.correlations[slot] - rate);
    }
    return along;
}

static bool choose_step(phl_quasi_newton *solver, int round, phl_penalty penalty, phl_line *along,
                        phl_error *error) {
    double order = (double)solver->order;
    double cost = 1 + order * order / (2 * PRODUCTS_AN_ENTRY * (double)solver->slot_count);
    /* A new Hessian is worth most after the first step, which has come near the new solution. */
    if (solver->wasted_passes <= (round == 1 ? cost : 2 * cost)) {
        *along = find_step(solver, penalty);
        if (sqrt(phl_inner(solver->step, solver->step, solver->task->rows->basis_count)) <=
            TRUSTED_MOVE) {
            return true;
        }
    }
    if (!renew_hessian(solver, error)) {
        return false;
    }
    *along = find_step(solver, penalty);
    return true;
}

static bool try_length(phl_quasi_newton *solver, double length, phl_error *error) {
    phl_copy(solver->trial, solver->coefficients, solver->slot_count);
    phl_add_scaled(solver->trial, length, solver->step, solver->slot_count);
    return phl_tall_evaluate(solver->task, solver->columns,
                             (phl_slot_fits){1, solver->slot_count, solver->trial},
                             solver->trial_sums, error);
}

typedef struct search {
    const phl_quasi_newton *solver;
    bool ok;
    phl_error *error;
} search;

static phl_line_point probe(void *context, double length) {
    search *state = context;
    const phl_quasi_newton *solver = state->solver;
    phl_line_point point = {0};
    state->ok = state->ok && phl_tall_probe(solver->task, solver->columns, solver->coefficients,
                                            solver->step, length, &point, state->error);
    return point;
}

static bool advance(phl_quasi_newton *solver, phl_line along, phl_error *error) {
    int64_t count = solver->slot_count;
    if (!try_length(solver, 1, error)) {
        return false;
    }
    if (!phl_gains_enough(along, 1, solver->trial_sums[PHL_LOSS_SUM])) {
        search state = {solver, true, error};
        double length = phl_search_line(along, probe, &state);
        solver->wasted_passes = INFINITY;
        if (!state.ok || !try_length(solver, length, error)) {
            return false;
        }
    }
    double *fall = solver->sums + PHL_CORRELATIONS;
    phl_add_scaled(fall, -1, solver->trial_sums + PHL_CORRELATIONS, count);
    /* A Newton step's curvature equals its descent. */
    double curvature = phl_inner(fall, solver->step, count) + along.penalty.curvature;
    if (phl_ranks_is_root(&solver->task->rows->store->ranks) &&
        along.descent > ROUNDING_GAIN * along.first_loss && curvature < MISJUDGED * along.descent &&
        along.descent < MISJUDGED * curvature) {
        phl_quadratic_model_remember(&solver->model, solver->step, fall);
    }
    phl_copy(solver->coefficients, solver->trial, count);
    phl_copy(solver->sums, solver->trial_sums, PHL_CORRELATIONS + count);
    return true;
}

bool phl_quasi_newton_solve(phl_quasi_newton *solver, phl_penalty penalty, bool rough,
                            phl_error *error) {
    const phl_task *task = &solver->task->task;
    double allowed = rough ? ROUGH_VIOLATION : 1;
    double least_violation = INFINITY;
    double descent = INFINITY;
    for (int round = 0, stalls = 0; round < MOST_ROUNDS; round++) {
        phl_certificate certificate = phl_tall_certificate(
            solver->task, penalty, solver->slot_count, solver->coefficients, solver->sums);
        double objective = phl_objective_value(&certificate);
        double gap = phl_relative_gap(task, &certificate);
        double violation =
            penalty.l1 > 0 ? phl_kkt_violation(&certificate, gap) : gap / PHL_ENTRY_TOLERANCE;
        if ((penalty.l1 > 0 && violation <= allowed) || !isfinite(violation)) {
            break;
        }
        phl_line along;
        if (!choose_step(solver, round, penalty, &along, error)) {
            return false;
        }
        if (penalty.l1 == 0) {
            double gain = along.descent / phl_gap_scale(task, objective);
            violation = fmax(violation, sqrt(gain / TARGET_GAIN));
        }
        bool polishing = descent <= POLISHING * objective;
        stalls = polishing && violation > 0.7 * least_violation ? stalls + 1 : 0;
        least_violation = polishing ? fmin(least_violation, violation) : violation;
        if (violation <= allowed ||
            stalls >= (gap > PHL_GAP_TOLERANCE / 2 ? MAX_STALLS_IF_MISSED : MAX_STALLS)) {
            break;
        }
        bool is_stuck = stalls == 1 && gap > PHL_GAP_TOLERANCE / 10;
        solver->wasted_passes += is_stuck ? INFINITY : along.descent > SLOW_PROGRESS * descent;
        descent = along.descent;
        if (!advance(solver, along, error)) {
            return false;
        }
    }
    return true;
}
