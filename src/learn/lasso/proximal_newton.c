#include "learn/lasso/proximal_newton.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "learn/algebra/vector.h"

enum { STEPS_ON_OLD_RIDGE = 6, LEAST_CANDIDATES = 8, MAX_STALLS = 3, LEAST_ROUND_LIMIT = 500 };

/* Steps that gain less than this share of the objective are only polishing. */
static const double POLISHING = 1e-15;

/* A step with more drift than the first counts as wasted; the second forces a new Hessian. */
static const double SLIGHT_DRIFT = 0.01;
static const double GROSS_DRIFT = 0.4;

/* What a fresh Hessian costs, counted in steps. Its products run far faster than theirs. */
static double refactor_cost(const phl_working_set *set) {
    double size = (double)set->hessian.count;
    return size / 32 * (1 + size / (3 * (double)set->cache.design->training.count));
}

/* Makes the Hessian cover the active slots and no others. It is refactorised once it has wasted the
 * cost of that, or if its ridge is too weak to keep steps short. */
static bool update_hessian(phl_working_set *set, double ridge, phl_error *error) {
    phl_hessian *hessian = &set->hessian;
    phl_working_set_pack(set);
    if (set->wasted_steps > refactor_cost(set) || ridge > hessian->ridge ||
        (ridge < hessian->ridge && refactor_cost(set) < STEPS_ON_OLD_RIDGE)) {
        phl_hessian_reset(hessian, set->iterate.curvatures, ridge);
        set->wasted_steps = 0;
    }
    int64_t *missing = set->list;
    for (int64_t slot = 0; slot < set->cache.count; slot++) {
        missing[slot] = phl_slot_is_active(set, slot);
    }
    for (int64_t j = hessian->count - 1; j >= 0; j--) {
        missing[hessian->slots[j]] = false;
        if (!phl_slot_is_active(set, hessian->slots[j])) {
            phl_hessian_remove(hessian, j);
        }
    }
    int64_t count = 0;
    for (int64_t slot = 0; slot < set->cache.count; slot++) {
        if (missing[slot]) {
            set->list[count++] = slot;
        }
    }
    return phl_hessian_extend(hessian, set->list, count, error);
}

static phl_variable variable_of(const phl_working_set *set, int64_t slot, phl_penalty penalty) {
    return phl_slot_variable(slot >= phl_basis_slots(set), penalty, set->coefficients[slot],
                             set->correlations[slot]);
}

/* Offers the Hessian the inactive slots that most violate the KKT conditions. */
static bool propose_candidates(phl_working_set *set, phl_penalty penalty, phl_error *error) {
    int64_t count = 0;
    for (int64_t slot = phl_basis_slots(set); slot < set->cache.count; slot++) {
        double size = fabs(set->correlations[slot]);
        if (set->coefficients[slot] == 0 && size > penalty.l1 * (1 + PHL_ENTRY_TOLERANCE)) {
            set->ranking[count++] = phl_ranked(size, slot);
        }
    }
    int64_t wanted = PHL_MIN(LEAST_CANDIDATES + set->hessian.count / 8, PHL_BORDER_WIDTH);
    count = phl_list_best(set->ranking, count, wanted, set->list);
    return phl_hessian_propose(&set->hessian, set->list, count, error);
}

/* Fills `step`, and leaves in the Hessian the slots that are active after it. Returns the rate at
 * which the objective starts to fall. */
static double find_step(phl_working_set *set, phl_penalty penalty, phl_penalty_change *change) {
    const phl_ranks *ranks = &set->cache.design->ranks;
    phl_hessian *hessian = &set->hessian;
    int64_t count = hessian->count + hessian->border.count;
    for (int64_t j = 0; j < count; j++) {
        /* The factor covers active slots, and the border inactive ones. */
        assert(phl_slot_is_active(set, hessian->slots[j]) == (j < hessian->count));
        set->variables[j] = variable_of(set, hessian->slots[j], penalty);
    }
    if (phl_ranks_is_root(ranks)) {
        phl_active_set_step(&hessian->factor, &hessian->border, set->variables,
                            PHL_ENTRY_TOLERANCE * penalty.l1, set->variable_steps, set->work,
                            set->list);
    }
    phl_ranks_broadcast(ranks, set->variable_steps, count);
    phl_zero(set->step, set->cache.count);
    double descent = 0;
    *change = (phl_penalty_change){0, 0};
    hessian->count = 0;
    for (int64_t j = 0; j < count; j++) {
        phl_variable variable = set->variables[j];
        double step = set->step[hessian->slots[j]] = set->variable_steps[j];
        assert(!(variable.sign * (variable.value + step) < 0));
        descent += variable.neg_gradient * step;
        if (variable.sign != 0) {
            change->slope += step * (variable.sign * penalty.l1 + penalty.l2 * variable.value);
            change->curvature += penalty.l2 * step * step;
        }
        if (variable.sign == 0 || variable.value + step != 0) {
            hessian->slots[hessian->count++] = hessian->slots[j];
        }
    }
    assert(!phl_ranks_is_root(ranks) || hessian->factor.count == hessian->count);
    return descent;
}

/* The share by which the frozen Hessian misjudged the curvature along the last step, and so about
 * the factor by which that step shrank the error. */
static double drift(const phl_working_set *set, double ridge) {
    const phl_iterate *iterate = &set->iterate;
    const phl_hessian *hessian = &set->hessian;
    double sums[2] = {0, 0};
    for (int64_t i = 0; i < set->cache.row_count; i++) {
        double frozen = hessian->roots[i] * hessian->roots[i];
        double square = iterate->direction[i] * iterate->direction[i];
        sums[0] += fabs(iterate->curvatures[i] - frozen) * square;
        sums[1] += frozen * square;
    }
    phl_ranks_sum(&set->cache.design->ranks, sums, 2);
    const double *step = set->step + phl_basis_slots(set);
    double square = phl_inner(step, step, set->cache.count - phl_basis_slots(set));
    return (sums[0] + (hessian->ridge - ridge) * square) / (sums[1] + hessian->ridge * square);
}

bool phl_proximal_newton_solve(phl_working_set *set, phl_penalty penalty, phl_error *error) {
    phl_iterate *iterate = &set->iterate;
    phl_column_cache_combine(&set->cache, set->coefficients, iterate->decisions);
    phl_iterate_evaluate(iterate);
    double least_violation = INFINITY;
    double best_dual = 0;
    bool polishing = false;
    int stalls = 0;
    for (int64_t round = 0; round < LEAST_ROUND_LIMIT + set->cache.count; round++) {
        phl_working_set_correlate(set, penalty.l1);
        phl_terms slots = {set->cache.count, set->coefficients, set->correlations};
        phl_certificate certificate = phl_iterate_certificate(iterate, penalty, slots);
        double objective = phl_objective_value(&certificate);
        double gap = phl_relative_gap(iterate->task, &certificate);
        /* Weak duality across rounds. The gap is a strict bound for squared error alone. */
        double scale = phl_gap_scale(iterate->task, objective);
        best_dual = fmax(best_dual, objective - (gap + PHL_GAP_TOLERANCE) * scale);
        assert(iterate->task->objective.loss != PHL_SQUARED_ERROR || !(objective < best_dual));
        double current = phl_kkt_violation(&certificate, gap);
        stalls = polishing && current > 0.7 * least_violation ? stalls + 1 : 0;
        least_violation = polishing ? fmin(least_violation, current) : current;
        if (current <= 1 || stalls == MAX_STALLS || !isfinite(current)) {
            break;
        }
        if (!update_hessian(set, penalty.l2, error) || !propose_candidates(set, penalty, error)) {
            return false;
        }
        phl_penalty_change change;
        double descent = find_step(set, penalty, &change);
        phl_column_cache_combine(&set->cache, set->step, iterate->direction);
        double length = phl_iterate_advance(iterate, descent, change);
        phl_add_scaled(set->coefficients, length, set->step, set->cache.count);
        polishing = descent <= POLISHING * objective;
        double misjudged = drift(set, penalty.l2);
        if (misjudged > SLIGHT_DRIFT) {
            set->wasted_steps += length < 1 || stalls > 0 || misjudged > GROSS_DRIFT ? INFINITY : 1;
        }
    }
    return true;
}
