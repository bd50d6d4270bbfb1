/* Minimises loss + l1·‖w‖₁ + l2/2·‖w‖² over some columns of a tall matrix. A step costs one pass
 * over those, and the Hessian is made anew once its age has wasted as much as that costs. It stops
 * as lasso/proximal_newton.h and ridge/newton_cg.h do. */
#pragma once

#include "learn/tall/quadratic_model.h"
#include "learn/tall/tall_task.h"

typedef struct phl_quasi_newton {
    const phl_tall_task *task;
    phl_columns columns; /* borrowed */
    int64_t slot_count, order;
    double *coefficients;
    double *sums; /* of phl_tall_evaluate, at the coefficients */
    double *hessian;
    phl_quadratic_model model;
    double wasted_passes; /* that a fresh Hessian would have saved */
    double *step, *trial, *trial_sums;
} phl_quasi_newton;

/* Starts from the coefficients of the basis and of all the store's columns. The Hessian covers the
 * first `curved_count` columns, which are all unless the penalty is ridge. The caller frees
 * `solver`, after a failure too. */
bool phl_quasi_newton_create(const phl_tall_task *task, phl_columns columns, int64_t curved_count,
                             const double *start, phl_quasi_newton *solver, phl_error *error);
void phl_quasi_newton_free(phl_quasi_newton *solver);

/* A fit that is only a start for the next may be `rough`, and gets about three digits. */
bool phl_quasi_newton_solve(phl_quasi_newton *solver, phl_penalty penalty, bool rough,
                            phl_error *error);

/* For the slots of a fit, with its sums from phl_tall_evaluate. */
phl_certificate phl_tall_certificate(const phl_tall_task *task, phl_penalty penalty,
                                     int64_t slot_count, const double *coefficients,
                                     const double *sums);
