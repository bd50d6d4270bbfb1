/* Scores, and the choice of λ from them. */
#pragma once

#include "store/model_file.h"
#include "study/fit/problem.h"

/* Sums over some samples. A miss is a squared error, or a wrong class. */
typedef struct phl_miss_sums {
    double count, misses, loss;
} phl_miss_sums;

/* `decisions` has one entry an output for each of `rows` in turn. */
phl_miss_sums phl_sum_misses(const phl_problem *problem, phl_rows rows, const double *decisions);

/* The mean miss that scores 0: the variance of the rows' targets for R², and 1 for accuracy. */
double phl_miss_scale(const phl_problem *problem, phl_rows rows);

/* NaN where it is not defined. */
double phl_score(phl_miss_sums sums, double scale);

typedef struct phl_cv_point {
    double lambda, score, standard_error, loss;
} phl_cv_point;

/* The score of all held-out samples together, and its standard error over the folds. */
phl_cv_point phl_pool_folds(double lambda, const phl_miss_sums *folds, int64_t count, double scale);

/* Negative if `a` is better: by score and then, as accuracies often tie, by held-out loss.
 * Differences as small as the rounding between layouts of ranks do not count. */
int phl_compare_points(const phl_cv_point *a, const phl_cv_point *b);

/* Of a path with descending λ. Among equals, the first wins. */
int64_t phl_choose_point(const phl_cv_point *points, int64_t count, int rule);
