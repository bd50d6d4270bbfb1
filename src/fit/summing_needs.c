#include "fit/summing_needs.h"

#include <math.h>

enum { MOST_BUFFER_BYTES = 200000000, SHARE_OF_MEMORY = 8 };

/* Square matrices: its condensed rows and those of all samples, and a factor beside either their
 * copy or Gram matrix. */
enum { SQUARES_A_LEARNER = 4 };

phl_summing_needs phl_summing_needs_of(const phl_problem *problem, int64_t memory) {
    const phl_settings *settings = problem->settings;
    double order = (double)(problem->layout.cell_count + problem->table.covariate_count + 2);
    double lambdas =
        settings->lambda.count > 0 ? settings->lambda.count : 2 * (double)settings->lambda_count;
    return (phl_summing_needs){
        fmin(MOST_BUFFER_BYTES, (double)memory / SHARE_OF_MEMORY),
        2 * sizeof(double) * (double)(problem->folds.count + 1) * lambdas * order,
        sizeof(double) * order * order / 2, SQUARES_A_LEARNER * sizeof(double) * order * order};
}

bool phl_sums_rows(const phl_problem *problem, int64_t memory) {
    phl_summing_needs needs = phl_summing_needs_of(problem, memory);
    return problem->objective.loss == PHL_SQUARED_ERROR && phl_splits_rows(problem) &&
           needs.buffer + needs.paths + needs.sum + needs.learner <= (double)memory;
}
