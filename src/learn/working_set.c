#include "learn/working_set.h"

#include <math.h>

#include "base/memory.h"
#include "learn/gap.h"
#include "learn/vector.h"

enum {
    STEPS_ON_OLD_RIDGE = 6,
    FETCH_ROWS = 128,
    LEAST_CANDIDATES = 8,
    MAX_STALLS = 3,
    LEAST_ROUND_LIMIT = 500
};

/* Steps that gain less than this share of the objective are only polishing. */
static const double POLISHING = 1e-15;

/* A step with more drift than the first counts as wasted; the second renews the Hessian at once. */
static const double SLIGHT_DRIFT = 0.01;
static const double GROSS_DRIFT = 0.4;

bool phl_working_set_create(const phl_task *task, phl_working_set *set, phl_error *error) {
    const phl_design *design = task->design;
    int64_t room = design->sample.free_count + design->column_count;
    *set = (phl_working_set){.wasted_steps = INFINITY};
    bool ok = phl_block_create(design, &set->block, error) &&
              phl_iterate_create(task, &set->block, &set->iterate, error) &&
              phl_hessian_create(&set->block, &set->hessian, error) &&
              PHL_NEW(set->slot_of, design->column_count, error) &&
              PHL_NEW(set->columns, room, error) &&
              PHL_NEW_ZEROED(set->coefficients, room, error) &&
              PHL_NEW_ZEROED(set->correlations, room, error) &&
              PHL_NEW_ZEROED(set->doubts, room, error) &&
              PHL_NEW_ZEROED(set->seen_residuals, set->block.row_count, error) &&
              PHL_NEW(set->step, room, error) && PHL_NEW(set->variable_steps, room, error) &&
              PHL_NEW(set->work, room, error) && PHL_NEW(set->list, room, error) &&
              PHL_NEW(set->variables, room, error) && PHL_NEW(set->ranking, room, error);
    for (int64_t column = 0; ok && column < design->column_count; column++) {
        set->slot_of[column] = -1;
    }
    return ok;
}

void phl_working_set_free(phl_working_set *set) {
    phl_block_free(&set->block);
    phl_iterate_free(&set->iterate);
    phl_hessian_free(&set->hessian);
    free(set->slot_of);
    free(set->columns);
    free(set->coefficients);
    free(set->correlations);
    free(set->doubts);
    free(set->seen_residuals);
    free(set->step);
    free(set->variable_steps);
    free(set->work);
    free(set->list);
    free(set->variables);
    free(set->ranking);
}

bool phl_working_set_add(phl_working_set *set, phl_columns columns, phl_error *error) {
    const phl_design *design = set->block.design;
    int64_t first_slot = set->block.count;
    double *values = NULL;
    bool ok = PHL_NEW(values, FETCH_ROWS * columns.count, error) &&
              phl_block_extend(&set->block, columns.count, error);
    ok = phl_peers_agree(&design->peers, ok, error);
    for (int64_t first = 0; ok && first < design->sample.count; first += FETCH_ROWS) {
        phl_rows rows = {PHL_MIN(FETCH_ROWS, design->sample.count - first),
                         design->sample.rows + first};
        phl_design_gather(design, rows, columns, values);
        phl_block_store(&set->block, first, rows.count, first_slot, columns.count, values);
    }
    for (int64_t j = 0; ok && j < columns.count; j++) {
        set->slot_of[columns.indices[j]] = first_slot + j;
        set->columns[first_slot + j] = columns.indices[j];
        set->coefficients[first_slot + j] = 0;
        set->doubts[first_slot + j] = INFINITY;
    }
    free(values);
    return ok;
}

static int compare_ranked(const void *left, const void *right) {
    const phl_keyed *a = left;
    const phl_keyed *b = right;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key)
                            : (a->item > b->item) - (a->item < b->item);
}

int64_t phl_keep_best(phl_keyed *ranking, int64_t count, int64_t wanted) {
    qsort(ranking, (size_t)count, sizeof *ranking, compare_ranked);
    return PHL_MIN(count, wanted);
}

static int64_t free_count(const phl_working_set *set) {
    return set->block.design->sample.free_count;
}

static bool is_active(const phl_working_set *set, int64_t slot) {
    return slot < free_count(set) || set->coefficients[slot] != 0;
}

/* Leaves out the inactive slots that the residuals' movement cannot have brought up to `l1`. */
static void update_correlations(phl_working_set *set, double l1) {
    const phl_block *block = &set->block;
    const phl_design *design = block->design;
    const double *residuals = set->iterate.residuals;
    double square = 0;
    for (int64_t i = 0; i < block->row_count; i++) {
        double change = residuals[i] - set->seen_residuals[i];
        square += change * change / design->sample.weights[block->first_row + i];
        set->seen_residuals[i] = residuals[i];
    }
    phl_peers_sum(&design->peers, &square, 1);
    double movement = sqrt(square);
    int64_t count = 0;
    for (int64_t slot = 0; slot < block->count; slot++) {
        if (!is_active(set, slot)) {
            set->doubts[slot] += movement * design->norms[set->columns[slot]];
            if (fabs(set->correlations[slot]) + set->doubts[slot] < l1) {
                continue;
            }
        }
        set->list[count++] = slot;
    }
    phl_block_correlate_some(block, residuals, set->list, count, set->work);
    for (int64_t j = 0; j < count; j++) {
        set->correlations[set->list[j]] = set->work[j];
        set->doubts[set->list[j]] = 0;
    }
}

static void swap_values(double *left, double *right, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        double held = left[i];
        left[i] = right[i];
        right[i] = held;
    }
}

static void swap_slots(phl_working_set *set, int64_t left, int64_t right) {
    swap_values(phl_block_column(&set->block, left), phl_block_column(&set->block, right),
                set->block.row_count);
    swap_values(set->coefficients + left, set->coefficients + right, 1);
    swap_values(set->correlations + left, set->correlations + right, 1);
    swap_values(set->doubts + left, set->doubts + right, 1);
    int64_t column = set->columns[left];
    set->columns[left] = set->columns[right];
    set->columns[right] = column;
    set->slot_of[set->columns[left]] = left;
    set->slot_of[column] = right;
    for (int64_t j = 0; j < set->hessian.count; j++) {
        int64_t *slot = &set->hessian.slots[j];
        *slot = *slot == left ? right : *slot == right ? left : *slot;
    }
}

/* With the active slots side by side, BLAS can read them in place. */
static void move_active_to_front(phl_working_set *set) {
    for (int64_t front = 0, back = set->block.count - 1; front < back;) {
        if (is_active(set, front)) {
            front++;
        } else if (!is_active(set, back)) {
            back--;
        } else {
            swap_slots(set, front, back);
        }
    }
}

/* What a fresh Hessian costs, counted in steps. Its products run far faster than theirs. */
static double renewal_cost(const phl_working_set *set) {
    double size = (double)set->hessian.count;
    return size / 32 * (1 + size / (3 * (double)set->block.design->sample.count));
}

/* Makes the Hessian cover the active slots and no others. It is renewed once it has wasted the cost
 * of that, or if its ridge is too weak to keep steps short. */
static bool update_hessian(phl_working_set *set, double ridge, phl_error *error) {
    phl_hessian *hessian = &set->hessian;
    move_active_to_front(set);
    if (set->wasted_steps > renewal_cost(set) || ridge > hessian->ridge ||
        (ridge < hessian->ridge && renewal_cost(set) < STEPS_ON_OLD_RIDGE)) {
        phl_hessian_reset(hessian, set->iterate.curvatures, ridge);
        set->wasted_steps = 0;
    }
    int64_t *missing = set->list;
    for (int64_t slot = 0; slot < set->block.count; slot++) {
        missing[slot] = is_active(set, slot);
    }
    for (int64_t j = hessian->count - 1; j >= 0; j--) {
        missing[hessian->slots[j]] = false;
        if (!is_active(set, hessian->slots[j])) {
            phl_hessian_remove(hessian, j);
        }
    }
    int64_t count = 0;
    for (int64_t slot = 0; slot < set->block.count; slot++) {
        if (missing[slot]) {
            set->list[count++] = slot;
        }
    }
    return phl_hessian_extend(hessian, set->list, count, error);
}

static phl_variable variable_of(const phl_working_set *set, int64_t slot, phl_penalty penalty) {
    double value = set->coefficients[slot];
    double correlation = set->correlations[slot];
    if (slot < free_count(set)) {
        return (phl_variable){value, 0, correlation};
    }
    double sign = copysign(1, value != 0 ? value : correlation);
    return (phl_variable){value, sign, correlation - sign * penalty.l1 - penalty.l2 * value};
}

/* Offers the Hessian the inactive slots that most want to move. */
static bool propose_candidates(phl_working_set *set, phl_penalty penalty, phl_error *error) {
    int64_t count = 0;
    for (int64_t slot = free_count(set); slot < set->block.count; slot++) {
        double size = fabs(set->correlations[slot]);
        if (set->coefficients[slot] == 0 && size > penalty.l1 * (1 + PHL_ENTRY_TOLERANCE)) {
            set->ranking[count++] = phl_ranked(size, slot);
        }
    }
    int64_t wanted = PHL_MIN(LEAST_CANDIDATES + set->hessian.count / 8, PHL_BORDER_WIDTH);
    count = phl_keep_best(set->ranking, count, wanted);
    for (int64_t j = 0; j < count; j++) {
        set->list[j] = set->ranking[j].item;
    }
    return phl_hessian_propose(&set->hessian, set->list, count, error);
}

/* Fills `step`, and leaves in the Hessian the slots that are active after it. Returns the rate at
 * which the objective starts to fall. */
static double find_step(phl_working_set *set, phl_penalty penalty, phl_penalty_change *change) {
    const phl_peers *peers = &set->block.design->peers;
    phl_hessian *hessian = &set->hessian;
    int64_t count = hessian->count + hessian->border.count;
    for (int64_t j = 0; j < count; j++) {
        set->variables[j] = variable_of(set, hessian->slots[j], penalty);
    }
    if (phl_peers_lead(peers)) {
        phl_active_set_step(&hessian->factor, &hessian->border, set->variables,
                            PHL_ENTRY_TOLERANCE * penalty.l1, set->variable_steps, set->work,
                            set->list);
    }
    phl_peers_share(peers, set->variable_steps, count);
    phl_zero(set->step, set->block.count);
    double descent = 0;
    *change = (phl_penalty_change){0, 0};
    hessian->count = 0;
    for (int64_t j = 0; j < count; j++) {
        phl_variable variable = set->variables[j];
        double step = set->step[hessian->slots[j]] = set->variable_steps[j];
        descent += variable.pull * step;
        if (variable.sign != 0) {
            change->slope += step * (variable.sign * penalty.l1 + penalty.l2 * variable.value);
            change->curvature += penalty.l2 * step * step;
        }
        if (variable.sign == 0 || variable.value + step != 0) {
            hessian->slots[hessian->count++] = hessian->slots[j];
        }
    }
    return descent;
}

/* The share by which the frozen Hessian misjudged the curvature along the last step, and so about
 * the factor by which that step shrank the error. */
static double drift(const phl_working_set *set, double ridge) {
    const phl_iterate *iterate = &set->iterate;
    const phl_hessian *hessian = &set->hessian;
    double sums[2] = {0, 0};
    for (int64_t i = 0; i < set->block.row_count; i++) {
        double frozen = hessian->roots[i] * hessian->roots[i];
        double square = iterate->direction[i] * iterate->direction[i];
        sums[0] += fabs(iterate->curvatures[i] - frozen) * square;
        sums[1] += frozen * square;
    }
    phl_peers_sum(&set->block.design->peers, sums, 2);
    const double *step = set->step + free_count(set);
    double square = phl_dot(step, step, set->block.count - free_count(set));
    return (sums[0] + (hessian->ridge - ridge) * square) / (sums[1] + hessian->ridge * square);
}

/* The worst breach of the optimality conditions, as a share of what is tolerated. */
static double breach(const phl_working_set *set, phl_penalty penalty, double *objective) {
    int64_t first = free_count(set);
    phl_certificate certificate = {.penalty = penalty,
                                   .loss = set->iterate.loss,
                                   .free_terms = {first, set->coefficients, set->correlations},
                                   .penalised = {set->block.count - first,
                                                 set->coefficients + first,
                                                 set->correlations + first}};
    *objective = phl_objective_value(&certificate);
    double worst = phl_relative_gap(set->iterate.task, &certificate) / 4;
    /* With a ridge part the gap is quadratic in the error, and too lenient on its own. */
    for (int64_t slot = first; slot < set->block.count; slot++) {
        phl_variable variable = variable_of(set, slot, penalty);
        double excess = variable.value != 0 ? fabs(variable.pull) : variable.sign * variable.pull;
        double share = excess / (penalty.l1 + penalty.l2 * fabs(variable.value));
        worst = PHL_MAX(worst, share);
    }
    return worst / PHL_ENTRY_TOLERANCE;
}

bool phl_working_set_solve(phl_working_set *set, phl_penalty penalty, phl_error *error) {
    phl_iterate *iterate = &set->iterate;
    phl_iterate_place(iterate, set->coefficients);
    double least_breach = INFINITY;
    bool polishing = false;
    int stalls = 0;
    for (int64_t round = 0; round < LEAST_ROUND_LIMIT + set->block.count; round++) {
        update_correlations(set, penalty.l1);
        double objective = 0;
        double current = breach(set, penalty, &objective);
        stalls = polishing && current > 0.7 * least_breach ? stalls + 1 : 0;
        least_breach = polishing ? fmin(least_breach, current) : current;
        if (current <= 1 || stalls == MAX_STALLS || !isfinite(current)) {
            break;
        }
        if (!update_hessian(set, penalty.l2, error) || !propose_candidates(set, penalty, error)) {
            return false;
        }
        phl_penalty_change change;
        double descent = find_step(set, penalty, &change);
        double length = phl_iterate_advance(iterate, set->step, descent, change);
        phl_add_scaled(set->coefficients, length, set->step, set->block.count);
        polishing = descent <= POLISHING * objective;
        double misjudged = drift(set, penalty.l2);
        if (misjudged > SLIGHT_DRIFT) {
            set->wasted_steps += length < 1 || stalls > 0 || misjudged > GROSS_DRIFT ? INFINITY : 1;
        }
    }
    return true;
}
