/* Minimises loss + l1·‖w‖₁ + l2/2·‖w‖² along a path of λ, with warm starts as in Friedman, Hastie
 * and Tibshirani (2010). Each λ is solved on a working set, and is accepted once every other column
 * meets the KKT conditions, as in Tibshirani et al. (2012). Unlike the strong rule, the screen
 * takes a fixed share of the coming penalty, and one pass over the matrix checks a whole batch of
 * λ. */
#pragma once

#include "learn/lasso/working_set.h"

enum { PHL_LASSO_BATCH = 16 };

typedef struct phl_lasso {
    const phl_task *task;
    phl_working_set set;
    double lambda_max;     /* 0 where no column can help */
    double lambda;         /* of the last fit */
    int64_t batch;         /* how many λ to try before the next check */
    double *abs_gradients; /* each column's absolute correlation at the last check */

    /* For each λ of a batch. */
    double losses[PHL_LASSO_BATCH];
    double *residuals;    /* × training rows */
    double *coefficients; /* × (unpenalised terms + columns of the design) */
    double *correlations; /* × screened columns */

    int64_t screened_count;
    int64_t *screened;
    double *screened_coefficients, *basis_correlations;
} phl_lasso;

/* Fits the unpenalised terms alone. The caller frees `solver`, after a failure too. */
bool phl_lasso_create(const phl_task *task, phl_lasso *solver, phl_error *error);
void phl_lasso_free(phl_lasso *solver);

/* Before the first fit: starts from the weights that similar rows gave at `lambda`. */
bool phl_lasso_start_from(phl_lasso *solver, const double *weights, double lambda,
                          phl_error *error);

bool phl_lasso_fit(phl_lasso *solver, const phl_solutions *solutions, phl_error *error);
