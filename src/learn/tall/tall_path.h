/* One output's path of λ on a tall matrix. A batch of λ is solved on a working set, and one pass
 * over the matrix then gives their gaps. The lasso's working set holds the columns whose
 * correlations are heading for the penalty, and a fit is repeated if it left out one that violates
 * the KKT conditions. That of ridge holds all columns but those too weak to move a decision. */
#pragma once

#include "learn/tall/tall_task.h"

typedef struct phl_tall_path {
    phl_tall_task task;
    double lambda_max;    /* 0 where no column can help */
    double lambda;        /* of the coefficients */
    double *coefficients; /* of the basis, and then of every column */
    int64_t batch;        /* how many λ to try before the next check */

    /* For each column, from the last check. */
    double checked_lambda;
    double *correlations, *slopes; /* at that λ, and their derivatives by it */
    double *scores; /* the correlation as a share of the penalty, or ∞ to keep it */
} phl_tall_path;

/* The caller frees `path`, after a failure too. Not collective. */
bool phl_tall_path_create(phl_tall_task task, phl_tall_path *path, phl_error *error);
void phl_tall_path_free(phl_tall_path *path);

/* Fits the unpenalised terms alone, and finds λmax. */
bool phl_tall_path_start(phl_tall_path *path, phl_error *error);

/* After that, moves the lasso to the weights that similar rows gave at `lambda`. */
void phl_tall_path_start_from(phl_tall_path *path, const double *weights, double lambda);

bool phl_tall_path_fit(phl_tall_path *path, const phl_solutions *solutions, phl_error *error);
