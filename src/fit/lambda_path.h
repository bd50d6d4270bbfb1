/* Which λ are tried, and when to stop trying. */
#pragma once

#include "fit/cv_score.h"

typedef struct phl_lambda_plan {
    double *lambdas; /* descending */
    int64_t planned; /* the length asked for */
    int64_t most;    /* with every extension */
    int64_t stride;  /* λ a round, up to the planned length */
    int64_t extension;
    int64_t decade; /* its length, where the gain over the last one decides on an extension; or 0 */
} phl_lambda_plan;

/* Takes the `given` values, or else makes a path from `lambda_max`. The caller frees
 * plan->lambdas, even after a failure. */
bool phl_plan_lambdas(const phl_problem *problem, phl_numbers given, double lambda_max,
                      phl_lambda_plan *plan, phl_error *error);

/* How many more λ to try after `count` were scored; 0 to stop. */
int64_t phl_next_segment(const phl_lambda_plan *plan, const phl_cv_point *points, int64_t count);
