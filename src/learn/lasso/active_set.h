/* Minimises a quadratic model of the lasso for fixed signs, by the active-set method of Osborne,
 * Presnell and Turlach (2000): take the Newton step, drop the first variable that it brings to 0,
 * and repeat until a whole step keeps every sign. They add one variable at a time; here a few
 * sweeps of coordinate descent on the Schur complement choose many candidates at once. */
#pragma once

#include "base/sort.h"
#include "learn/algebra/cholesky.h"
#include "learn/problem/gap.h"

/* A column stays at 0 until its correlation passes the ℓ1 penalty by this share. */
#define PHL_ENTRY_TOLERANCE 1e-11

typedef struct phl_variable {
    double value;
    double sign;         /* that the value must keep; 0 for an unpenalised term */
    double neg_gradient; /* the objective's negative derivative, given that sign */
} phl_variable;

/* A term with this coefficient and this product with the residuals. */
phl_variable phl_slot_variable(bool is_penalised, phl_penalty penalty, double value,
                               double correlation);

/* The worst violation of the KKT conditions, as a share of what is tolerated. */
double phl_kkt_violation(const phl_certificate *certificate, double relative_gap);

/* An entry of a ranking of candidates, where a higher `score` is better. */
static inline phl_keyed phl_ranked(double score, int64_t item) {
    return (phl_keyed){phl_double_key(-score), item};
}

/* Puts the `wanted` best of `count` ranked items in `list`, best first, and returns how many. */
int64_t phl_list_best(phl_keyed *ranking, int64_t count, int64_t wanted, int64_t *list);

/* `variables` are those of the factor and then those of the eliminated border. A candidate needs a
 * gradient above `tolerance` to join. Fills `steps` for all of them, and leaves in the factor the
 * unpenalised terms and those that the step does not bring to 0. `work` and `places` are scratch of
 * the same length. */
void phl_active_set_step(phl_cholesky *factor, const phl_border *border,
                         const phl_variable *variables, double tolerance, double *steps,
                         double *work, int64_t *places);
