#include "learn/problem/iterate.h"

#include <assert.h>

#include "base/memory.h"
#include "learn/algebra/vector.h"

bool phl_iterate_create(const phl_task *task, phl_iterate *iterate, phl_error *error) {
    phl_range own = phl_design_own_rows(task->design);
    int64_t count = phl_range_length(own);
    *iterate = (phl_iterate){.task = task, .first_row = own.first, .row_count = count};
    return PHL_NEW(iterate->decisions, count, error) && PHL_NEW(iterate->residuals, count, error) &&
           PHL_NEW(iterate->curvatures, count, error) &&
           PHL_NEW(iterate->direction, count, error) && PHL_NEW(iterate->origin, count, error);
}

void phl_iterate_free(phl_iterate *iterate) {
    free(iterate->decisions);
    free(iterate->residuals);
    free(iterate->curvatures);
    free(iterate->direction);
    free(iterate->origin);
}

void phl_iterate_evaluate(phl_iterate *iterate) {
    iterate->loss = phl_task_loss(iterate->task, iterate->first_row, iterate->row_count,
                                  iterate->decisions, iterate->residuals, iterate->curvatures);
    phl_ranks_sum(&iterate->task->design->ranks, &iterate->loss, 1);
}

void phl_iterate_release_margin(phl_iterate *iterate) {
    for (int64_t i = 0; i < iterate->row_count; i++) {
        iterate->curvatures[i] = iterate->residuals[i] == 0 ? 0 : iterate->curvatures[i];
    }
}

double phl_floor_curvatures(const phl_design *design, const double *curvatures, double *floored) {
    phl_range own = phl_design_own_rows(design);
    double total = 0;
    for (int64_t i = 0; i < phl_range_length(own); i++) {
        total += curvatures[i];
    }
    phl_ranks_sum(&design->ranks, &total, 1);
    double least = phl_added_curvature(total);
    for (int64_t i = 0; i < phl_range_length(own); i++) {
        floored[i] = curvatures[i] + least * design->training.weights[own.first + i];
    }
    return total;
}

phl_certificate phl_iterate_certificate(const phl_iterate *iterate, phl_penalty penalty,
                                        phl_terms slots) {
    int64_t first = iterate->task->design->training.basis_count;
    return (phl_certificate){
        .penalty = penalty,
        .loss = iterate->loss,
        .unpenalised = {first, slots.coefficients, slots.correlations},
        .penalised = {slots.count - first, slots.coefficients + first, slots.correlations + first}};
}

static void move_to(phl_iterate *iterate, double length) {
    for (int64_t i = 0; i < iterate->row_count; i++) {
        iterate->decisions[i] = iterate->origin[i] + length * iterate->direction[i];
    }
    phl_iterate_evaluate(iterate);
}

static phl_line_point probe(void *context, double length) {
    phl_iterate *iterate = context;
    move_to(iterate, length);
    double derivatives[2] = {0, 0};
    for (int64_t i = 0; i < iterate->row_count; i++) {
        double change = iterate->direction[i];
        derivatives[0] -= iterate->residuals[i] * change;
        derivatives[1] += iterate->curvatures[i] * change * change;
    }
    phl_ranks_sum(&iterate->task->design->ranks, derivatives, 2);
    return (phl_line_point){iterate->loss, derivatives[0], derivatives[1]};
}

double phl_iterate_advance(phl_iterate *iterate, double descent, phl_penalty_change penalty) {
    /* The direction is one of descent, up to rounding. */
    assert(!(descent < -PHL_GAP_TOLERANCE * phl_gap_scale(iterate->task, iterate->loss)));
    phl_line along = {iterate->loss, descent, penalty};
    phl_copy(iterate->origin, iterate->decisions, iterate->row_count);
    move_to(iterate, 1);
    if (iterate->task->objective.loss == PHL_SQUARED_ERROR ||
        phl_gains_enough(along, 1, iterate->loss)) {
        return 1;
    }
    return phl_search_line(along, probe, iterate);
}
