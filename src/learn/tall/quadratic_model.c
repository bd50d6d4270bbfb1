#include "learn/tall/quadratic_model.h"

#include <math.h>

#include "learn/algebra/vector.h"

enum { LEAST_CANDIDATES = 8, MOST_ROUNDS = 32, CHEAP_FACTOR = 400 };

/* A large factor serves until the ridge has fallen to this share of its own. */
static const double STALE_RIDGE = 0.6;

bool phl_quadratic_model_create(int64_t basis_count, int64_t slot_count, int64_t order,
                                const double *hessian, phl_quadratic_model *model,
                                phl_error *error) {
    *model = (phl_quadratic_model){basis_count, slot_count, order, .hessian = hessian};
    return phl_cholesky_reserve(&model->factor, order, error) &&
           PHL_NEW(model->slots, order, error) &&
           PHL_NEW(model->border.values, order * PHL_BORDER_WIDTH, error) &&
           PHL_NEW(model->border.least_pivots, PHL_BORDER_WIDTH, error) &&
           PHL_NEW(model->steps, PHL_SECANT_PAIRS * slot_count, error) &&
           PHL_NEW(model->falls, PHL_SECANT_PAIRS * slot_count, error) &&
           PHL_NEW(model->correlations, slot_count, error) &&
           PHL_NEW(model->variable_steps, slot_count, error) &&
           PHL_NEW(model->work, slot_count, error) && PHL_NEW(model->places, slot_count, error) &&
           PHL_NEW(model->variables, slot_count, error) && PHL_NEW(model->ranking, order, error);
}

void phl_quadratic_model_free(phl_quadratic_model *model) {
    phl_cholesky_free(&model->factor);
    free(model->slots);
    free(model->border.values);
    free(model->border.least_pivots);
    free(model->steps);
    free(model->falls);
    free(model->correlations);
    free(model->variable_steps);
    free(model->work);
    free(model->places);
    free(model->variables);
    free(model->ranking);
}

void phl_quadratic_model_reset(phl_quadratic_model *model) {
    model->factor.count = 0;
    model->pair_count = 0;
}

void phl_quadratic_model_remember(phl_quadratic_model *model, const double *step,
                                  const double *fall) {
    int64_t place = model->pair_count++ % PHL_SECANT_PAIRS * model->slot_count;
    phl_copy(model->steps + place, step, model->slot_count);
    phl_copy(model->falls + place, fall, model->slot_count);
}

static bool is_active(const phl_quadratic_model *model, phl_penalty penalty, int64_t slot,
                      double value) {
    return slot < model->basis_count || penalty.l1 == 0 || value != 0;
}

/* The eliminated border of the `count` slots that are listed after the factor's. */
static void make_border(phl_quadratic_model *model, int64_t count) {
    phl_border *border = &model->border;
    border->known = model->factor.count;
    border->count = count;
    for (int64_t j = 0; j < count; j++) {
        int64_t slot = model->slots[border->known + j];
        for (int64_t i = 0; i < border->known + count; i++) {
            phl_border_column(border, j)[i] = model->hessian[slot * model->order + model->slots[i]];
        }
        phl_border_raise(border, j, slot < model->basis_count ? 0 : model->ridge);
    }
    phl_cholesky_eliminate(&model->factor, border);
}

/* Makes the factor cover the active slots and no others. */
static void update_factor(phl_quadratic_model *model, phl_penalty penalty, const double *values) {
    phl_cholesky *factor = &model->factor;
    double least_ridge = (factor->count < CHEAP_FACTOR ? 1 : STALE_RIDGE) * model->ridge;
    if (factor->count == 0 || penalty.l2 > model->ridge || penalty.l2 < least_ridge) {
        factor->count = 0;
        model->ridge = penalty.l2;
    }
    int64_t *is_covered = model->places;
    memset(is_covered, 0, (size_t)model->order * sizeof *is_covered);
    for (int64_t j = factor->count - 1; j >= 0; j--) {
        int64_t slot = model->slots[j];
        is_covered[slot] = true;
        if (!is_active(model, penalty, slot, values[slot])) {
            phl_cholesky_remove(factor, j);
            memmove(model->slots + j, model->slots + j + 1,
                    (size_t)(factor->count - j) * sizeof *model->slots);
        }
    }
    int64_t count = factor->count;
    for (int64_t slot = 0; slot < model->order; slot++) {
        if (!is_covered[slot] && is_active(model, penalty, slot, values[slot])) {
            model->slots[count++] = slot;
        }
    }
    while (factor->count < count) {
        make_border(model, PHL_MIN(count - factor->count, PHL_BORDER_WIDTH));
        phl_cholesky_append(factor, &model->border, NULL);
    }
}

/* Lists the inactive slots that most violate the model's KKT conditions, after the factor's. */
static int64_t list_candidates(phl_quadratic_model *model, phl_penalty penalty,
                               const double *values, const double *step) {
    int64_t count = 0;
    for (int64_t slot = model->basis_count; slot < model->order; slot++) {
        double size = fabs(model->correlations[slot]);
        if (values[slot] + step[slot] == 0 && size > penalty.l1 * (1 + PHL_ENTRY_TOLERANCE)) {
            model->ranking[count++] = phl_ranked(size, slot);
        }
    }
    int64_t known = model->factor.count;
    return phl_list_best(model->ranking, count,
                         PHL_MIN(LEAST_CANDIDATES + known / 8, PHL_BORDER_WIDTH),
                         model->slots + known);
}

/* One active-set step on the model, added to `step`. Returns whether a slot came or went. */
static bool take_round(phl_quadratic_model *model, phl_penalty penalty, const double *values,
                       double *step) {
    int64_t known = model->border.known;
    int64_t count = known + model->border.count;
    for (int64_t j = 0; j < count; j++) {
        int64_t slot = model->slots[j];
        model->variables[j] =
            phl_slot_variable(slot >= model->basis_count, penalty, values[slot] + step[slot],
                              model->correlations[slot]);
    }
    phl_active_set_step(&model->factor, &model->border, model->variables,
                        PHL_ENTRY_TOLERANCE * penalty.l1, model->variable_steps, model->work,
                        model->places);
    bool has_changed = false;
    for (int64_t j = 0, kept = 0; j < count; j++) {
        int64_t slot = model->slots[j];
        double change = model->variable_steps[j];
        bool stays = model->variables[j].sign == 0 || model->variables[j].value + change != 0;
        step[slot] = stays ? step[slot] + change : -values[slot];
        phl_add_scaled(model->correlations, -change, model->hessian + slot * model->order,
                       change != 0 ? model->order : 0);
        model->slots[kept] = slot;
        kept += stays;
        has_changed = has_changed || stays != (j < known);
    }
    return has_changed;
}

/* Returns whether the signs may have changed. */
static bool minimise_model(phl_quadratic_model *model, phl_penalty penalty, phl_terms slots,
                           double *step) {
    phl_copy(model->correlations, slots.correlations, model->slot_count);
    bool has_changed = false;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        int64_t count = list_candidates(model, penalty, slots.coefficients, step);
        if (round > 0 && count == 0) {
            break;
        }
        make_border(model, count);
        bool changes = take_round(model, penalty, slots.coefficients, step);
        has_changed = has_changed || changes;
        if (round > 0 && !changes) {
            break;
        }
    }
    return has_changed;
}

/* Multiplies by the inverse of the Hessian of the active slots, and clears the others. */
static void apply_inverse(phl_quadratic_model *model, phl_penalty penalty, double *vector) {
    for (int64_t j = 0; j < model->factor.count; j++) {
        model->work[j] = vector[model->slots[j]];
    }
    phl_cholesky_solve(&model->factor, model->work);
    for (int64_t slot = 0; slot < model->slot_count; slot++) {
        vector[slot] = slot < model->order ? 0 : vector[slot] / penalty.l2;
    }
    for (int64_t j = 0; j < model->factor.count; j++) {
        vector[model->slots[j]] = model->work[j];
    }
}

/* A remembered step, whose fall lacks the ridge term, since that changes along the path. */
typedef struct secant_pair {
    const double *step, *fall;
    double curvature, amount;
} secant_pair;

static double times_fall(const phl_quadratic_model *model, phl_penalty penalty,
                         const secant_pair *pair, const double *vector) {
    int64_t first = model->basis_count;
    return phl_inner(pair->fall, vector, model->slot_count) +
           penalty.l2 * phl_inner(pair->step + first, vector + first, model->slot_count - first);
}

/* The latest first. A step that moved a slot which is now inactive says nothing about the rest. */
static int list_pairs(const phl_quadratic_model *model, phl_penalty penalty, const double *values,
                      secant_pair *pairs) {
    int count = 0;
    for (int64_t age = 1; age <= PHL_MIN(model->pair_count, PHL_SECANT_PAIRS); age++) {
        int64_t place = (model->pair_count - age) % PHL_SECANT_PAIRS * model->slot_count;
        secant_pair *pair = &pairs[count];
        *pair = (secant_pair){model->steps + place, .fall = model->falls + place};
        pair->curvature = times_fall(model, penalty, pair, pair->step);
        bool applies = pair->curvature > 0;
        for (int64_t slot = 0; applies && slot < model->slot_count; slot++) {
            applies = pair->step[slot] == 0 || is_active(model, penalty, slot, values[slot]);
        }
        count += applies;
    }
    return count;
}

static void find_secant_step(phl_quadratic_model *model, phl_penalty penalty, phl_terms slots,
                             double *step) {
    int64_t first = model->basis_count;
    for (int64_t slot = 0; slot < slots.count; slot++) {
        step[slot] = phl_slot_variable(slot >= first, penalty, slots.coefficients[slot],
                                       slots.correlations[slot])
                         .neg_gradient;
    }
    secant_pair pairs[PHL_SECANT_PAIRS];
    int count = list_pairs(model, penalty, slots.coefficients, pairs);
    for (secant_pair *pair = pairs; pair < pairs + count; pair++) {
        pair->amount = phl_inner(pair->step, step, slots.count) / pair->curvature;
        phl_add_scaled(step, -pair->amount, pair->fall, slots.count);
        phl_add_scaled(step + first, -pair->amount * penalty.l2, pair->step + first,
                       slots.count - first);
    }
    apply_inverse(model, penalty, step);
    while (count-- > 0) {
        const secant_pair *pair = &pairs[count];
        double amount = pair->amount - times_fall(model, penalty, pair, step) / pair->curvature;
        phl_add_scaled(step, amount, pair->step, slots.count);
    }
}

void phl_quadratic_model_step(phl_quadratic_model *model, phl_penalty penalty, phl_terms slots,
                              double *step) {
    update_factor(model, penalty, slots.coefficients);
    phl_zero(step, slots.count);
    if (penalty.l1 > 0 && minimise_model(model, penalty, slots, step)) {
        return;
    }
    double *corrected = model->variable_steps;
    find_secant_step(model, penalty, slots, corrected);
    for (int64_t slot = model->basis_count; penalty.l1 > 0 && slot < slots.count; slot++) {
        double value = slots.coefficients[slot];
        if (value != 0 && !(copysign(1, value) * (value + corrected[slot]) > 0)) {
            return;
        }
    }
    phl_copy(step, corrected, slots.count);
}
