#include "learn/lasso/active_set.h"

#include <cblas.h>
#include <math.h>

#include "learn/algebra/vector.h"

enum { SWEEPS = 8, MOST_INSERTED = 128 };

/* A copy of an active column keeps about this share of its gradient once that column has moved. */
static const double SPURIOUS_GRADIENT = 1e-9;

phl_variable phl_slot_variable(bool is_penalised, phl_penalty penalty, double value,
                               double correlation) {
    if (!is_penalised) {
        return (phl_variable){value, 0, correlation};
    }
    double sign = copysign(1, value != 0 ? value : correlation);
    return (phl_variable){value, sign, correlation - sign * penalty.l1 - penalty.l2 * value};
}

double phl_kkt_violation(const phl_certificate *certificate, double relative_gap) {
    phl_penalty penalty = certificate->penalty;
    phl_terms terms = certificate->penalised;
    double worst = relative_gap / 4;
    /* With a ridge part the gap is quadratic in the error, and too lenient on its own. */
    for (int64_t j = 0; j < terms.count; j++) {
        if (terms.coefficients[j] != 0 || fabs(terms.correlations[j]) > penalty.l1) {
            phl_variable variable =
                phl_slot_variable(true, penalty, terms.coefficients[j], terms.correlations[j]);
            double share =
                fabs(variable.neg_gradient) / (penalty.l1 + penalty.l2 * fabs(variable.value));
            worst = PHL_MAX(worst, share);
        }
    }
    return worst / PHL_ENTRY_TOLERANCE;
}

static int compare_ranked(const void *left, const void *right) {
    const phl_keyed *a = left;
    const phl_keyed *b = right;
    return a->key != b->key ? PHL_COMPARE(a->key, b->key) : PHL_COMPARE(a->item, b->item);
}

int64_t phl_list_best(phl_keyed *ranking, int64_t count, int64_t wanted, int64_t *list) {
    if (wanted > MOST_INSERTED) {
        qsort(ranking, (size_t)count, sizeof *ranking, compare_ranked);
    }
    /* An insertion sort that keeps only the best. */
    for (int64_t j = 1; wanted <= MOST_INSERTED && j < count; j++) {
        phl_keyed next = ranking[j];
        int64_t place = PHL_MIN(j, wanted);
        for (; place > 0 && compare_ranked(&next, &ranking[place - 1]) < 0; place--) {
            ranking[place] = ranking[place - 1];
        }
        ranking[place] = next;
    }
    for (int64_t j = 0; j < PHL_MIN(count, wanted); j++) {
        list[j] = ranking[j].item;
    }
    return PHL_MIN(count, wanted);
}

/* Coordinate descent over the candidates, with the factor's variables following at their best. */
static void choose_candidates(const phl_cholesky *factor, const phl_border *border,
                              const phl_variable *variables, double tolerance, double *work,
                              bool *chosen) {
    int64_t known = border->known;
    const phl_variable *candidates = variables + known;
    double *neg_gradients = work + known;
    double values[PHL_BORDER_WIDTH] = {0};
    for (int64_t j = 0; j < known + border->count; j++) {
        work[j] = variables[j].neg_gradient;
    }
    phl_cholesky_forward(factor, work);
    cblas_dgemv(CblasColMajor, CblasTrans, known, border->count, -1, border->values,
                known + border->count, work, 1, 1, neg_gradients, 1);
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        for (int64_t j = 0; j < border->count; j++) {
            double sign = candidates[j].sign;
            double threshold = tolerance / 2 + SPURIOUS_GRADIENT * fabs(candidates[j].neg_gradient);
            chosen[j] = values[j] != 0 || sign * neg_gradients[j] > threshold;
            if (!chosen[j]) {
                continue;
            }
            const double *schur = phl_border_column(border, j) + known;
            double best = values[j] + neg_gradients[j] / fmax(schur[j], border->least_pivots[j]);
            chosen[j] = sign * best > 0;
            double change = (chosen[j] ? best : 0) - values[j];
            values[j] += change;
            phl_add_scaled(neg_gradients, -change, schur, j + 1);
            for (int64_t i = j + 1; i < border->count; i++) {
                neg_gradients[i] -= change * phl_border_column(border, i)[known + j];
            }
        }
    }
}

/* How far along `direction` every sign holds, up to 1, and which variable stops it, or -1. */
static int64_t find_blocking(int64_t count, const phl_variable *variables, const int64_t *places,
                             const double *steps, const double *direction, double *length) {
    int64_t blocking = -1;
    *length = 1;
    for (int64_t j = 0; j < count; j++) {
        const phl_variable *variable = &variables[places[j]];
        double room = variable->sign * (variable->value + steps[places[j]]);
        double speed = -variable->sign * direction[j];
        if (speed > 0 && room <= *length * speed) {
            *length = fmax(room / speed, 0);
            blocking = j;
        }
    }
    return blocking;
}

static void drop_variable(phl_cholesky *factor, int64_t position, const phl_variable *variables,
                          int64_t *places, double *steps) {
    steps[places[position]] = -variables[places[position]].value;
    phl_cholesky_remove(factor, position);
    memmove(places + position, places + position + 1,
            (size_t)(factor->count - position) * sizeof *places);
}

void phl_active_set_step(phl_cholesky *factor, const phl_border *border,
                         const phl_variable *variables, double tolerance, double *steps,
                         double *work, int64_t *places) {
    bool chosen[PHL_BORDER_WIDTH] = {false};
    if (border->count > 0) {
        choose_candidates(factor, border, variables, tolerance, work, chosen);
        phl_cholesky_append(factor, border, chosen);
    }
    for (int64_t j = 0, count = 0; j < border->known + border->count; j++) {
        steps[j] = 0;
        if (j < border->known || chosen[j - border->known]) {
            places[count++] = j;
        }
    }
    /* A part of a Newton step shrinks every gradient by the same factor. */
    for (double remaining = 1; remaining > 0;) {
        for (int64_t j = 0; j < factor->count; j++) {
            work[j] = remaining * variables[places[j]].neg_gradient;
        }
        phl_cholesky_solve(factor, work);
        double length = 1;
        int64_t blocking = find_blocking(factor->count, variables, places, steps, work, &length);
        for (int64_t j = 0; j < factor->count; j++) {
            steps[places[j]] += length * work[j];
        }
        if (blocking >= 0) {
            drop_variable(factor, blocking, variables, places, steps);
        }
        remaining *= 1 - length;
    }
    for (int64_t j = factor->count - 1; j >= 0; j--) {
        const phl_variable *variable = &variables[places[j]];
        if (variable->sign != 0 && !(variable->sign * (variable->value + steps[places[j]]) > 0)) {
            drop_variable(factor, j, variables, places, steps);
        }
    }
}
