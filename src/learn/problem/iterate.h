/* The state of Newton's method on this rank's training rows, and its line search. */
#pragma once

#include "learn/problem/gap.h"
#include "learn/problem/line_search.h"

typedef struct phl_iterate {
    const phl_task *task;
    int64_t first_row, row_count;
    double loss; /* of all rows */
    double *decisions, *residuals, *curvatures;
    double *direction; /* what the last full step would add to the decisions */
    double *origin;    /* the decisions before that step */
} phl_iterate;

/* The caller frees `iterate`, after a failure too. Not collective. */
bool phl_iterate_create(const phl_task *task, phl_iterate *iterate, phl_error *error);
void phl_iterate_free(phl_iterate *iterate);

/* Works out the rest from the decisions, which the caller has filled. */
void phl_iterate_evaluate(phl_iterate *iterate);

/* Rows just outside the hinge keep their curvature, which pins those that belong farther out. This
 * takes it away until the next evaluation. */
void phl_iterate_release_margin(phl_iterate *iterate);

/* Raises the curvatures of this rank's rows a little, since with more columns than curved rows a
 * Hessian would be singular. Returns their total over all rows. */
double phl_floor_curvatures(const phl_design *design, const double *curvatures, double *floored);

/* For `slots` that begin with the unpenalised terms. */
phl_certificate phl_iterate_certificate(const phl_iterate *iterate, phl_penalty penalty,
                                        phl_terms slots);

/* Moves along the direction, which the caller has filled and on which the objective starts to fall
 * at the rate `descent`. Returns the length taken: 1 if that gains enough, else the best. */
double phl_iterate_advance(phl_iterate *iterate, double descent, phl_penalty_change penalty);

/* Makes a vector over all training rows from each rank's own. */
static inline void phl_iterate_allgather(const phl_iterate *iterate, const double *own_rows,
                                         double *all_rows) {
    const phl_design *design = iterate->task->design;
    phl_ranks_allgather(&design->ranks, own_rows, all_rows, design->training.count);
}
