/* The score of one λ over all folds, and the choice of λ from such scores. */
#pragma once

#include <math.h>

#include "fit/problem.h"

typedef struct phl_cv_point {
    double lambda, score, standard_error, loss;
    double unit; /* what a score is divided by to compare it; negative where lower is better */
} phl_cv_point;

typedef struct phl_fold_influence {
    double size, influence; /* the count of its samples, and the sum of their influences */
} phl_fold_influence;

/* Sets the point's standard error and unit. */
void phl_finish_point(const phl_problem *problem, const phl_fold_influence *folds,
                      phl_cv_point *point);

/* The score of all held-out samples together, and its standard error over the folds. `decisions`
 * has an entry for each sample and output, and `influence` gets one for each of `held_out`. */
bool phl_score_folds(const phl_problem *problem, double lambda, phl_rows held_out,
                     const double *decisions, phl_cv_point *point, double *influence,
                     phl_error *error);

/* Higher is better, and differences of 1 are large. */
static inline double phl_merit(const phl_cv_point *point) {
    return point->score / point->unit;
}

/* One standard error below that. */
static inline double phl_least_merit(const phl_cv_point *point) {
    return phl_merit(point) - point->standard_error / fabs(point->unit);
}

/* Negative if `a` is better: by score and then, as accuracies often tie, by held-out loss.
 * Differences as small as the rounding between layouts of ranks do not count. */
int phl_compare_points(const phl_cv_point *a, const phl_cv_point *b);

/* Of a path with descending λ. Among equals, the first wins. */
int64_t phl_choose_point(const phl_cv_point *points, int64_t count, int rule);
