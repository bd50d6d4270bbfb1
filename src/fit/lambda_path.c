#include "fit/lambda_path.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

/* With more samples and more cells than this, the far end of a sparse path costs more than all the
 * rest, so the path is walked in rounds and left once the score has turned. */
enum { COSTLY_ORDER = 1000, ROUNDS = 20, ROUNDS_OF_PATIENCE = 2, LEAST_PATIENCE = 3 };

enum { EXTRA_DECADES = 4 };

/* With scaled blocks, the path is extended if its last decade gained this share of a standard
 * error. Ridge on a wide matrix often improves for ever by ever less, which is not worth a Gram
 * matrix for each fold. And a score may start to climb only near the end. */
static const double WORTHWHILE_GAIN = 0.05;

static int descending(const void *a, const void *b) {
    double first = *(const double *)a;
    double second = *(const double *)b;
    return (first < second) - (first > second);
}

static bool take_given(phl_numbers given, phl_lambda_plan *plan, phl_error *error) {
    if (!PHL_NEW(plan->lambdas, given.count, error)) {
        return false;
    }
    memcpy(plan->lambdas, given.values, given.count * sizeof *given.values);
    qsort(plan->lambdas, given.count, sizeof *plan->lambdas, descending);
    for (int i = 0; i < given.count; i++) {
        if (i == 0 || plan->lambdas[i] != plan->lambdas[plan->planned - 1]) {
            plan->lambdas[plan->planned++] = plan->lambdas[i];
        }
    }
    plan->most = plan->stride = plan->planned;
    return true;
}

/* Up to ten bits, so that the path has the same bits however the sums were split over ranks. The
 * nudge keeps round numbers off the edge of a step. */
static double rounded_up(double value) {
    int exponent;
    double mantissa = frexp(value * (1 + 1e-7), &exponent);
    return ldexp(ceil(mantissa * 1024) / 1024, exponent);
}

static bool make_path(const phl_problem *problem, double lambda_max, phl_lambda_plan *plan,
                      phl_error *error) {

    double ends[2];
    phl_lambda_path(problem->objective, 1, 2, ends);
    plan->planned = problem->settings->lambda_count;
    double per_decade = (double)(plan->planned - 1) / -log10(ends[1]);
    plan->most = plan->planned + (int64_t)ceil(EXTRA_DECADES * per_decade);
    if (!PHL_NEW(plan->lambdas, plan->most, error)) {
        return false;
    }
    phl_lambda_path(problem->objective, lambda_max, plan->planned, plan->lambdas);
    for (int64_t i = plan->planned; i < plan->most; i++) {
        plan->lambdas[i] = lambda_max * pow(10, -(double)i / per_decade);
    }
    bool costly = problem->objective.l1_ratio > 0 &&
                  PHL_MIN(problem->folds.training.count, problem->layout.cell_count) > COSTLY_ORDER;
    plan->stride = costly ? (plan->planned + ROUNDS - 1) / ROUNDS : plan->planned;
    plan->extension = costly                            ? plan->stride
                      : problem->objective.l1_ratio > 0 ? (int64_t)ceil(per_decade / 2)
                                                        : plan->most - plan->planned;
    plan->decade = problem->settings->scale_blocks ? (int64_t)ceil(per_decade) : 0;
    return true;
}

bool phl_plan_lambdas(const phl_problem *problem, phl_numbers given, double lambda_max,
                      phl_lambda_plan *plan, phl_error *error) {
    *plan = (phl_lambda_plan){0};
    return given.count > 0 ? take_given(given, plan, error)
                           : make_path(problem, rounded_up(lambda_max), plan, error);
}

static bool is_climbing(const phl_cv_point *earlier, const phl_cv_point *last) {
    return phl_merit(last) - phl_merit(earlier) >
           WORTHWHILE_GAIN * (phl_merit(last) - phl_least_merit(last));
}

int64_t phl_next_segment(const phl_lambda_plan *plan, const phl_cv_point *points, int64_t count) {
    if (count == 0) {
        return plan->stride;
    }
    int64_t best = phl_choose_point(points, count, PHL_RULE_BEST);
    if (count >= plan->planned) {
        bool improves =
            plan->decade == 0
                ? best == count - 1
                : is_climbing(&points[PHL_MAX(count - 1 - plan->decade, 0)], &points[count - 1]);
        bool may_improve = improves && phl_merit(&points[best]) < 1;
        return may_improve ? PHL_MIN(plan->extension, plan->most - count) : 0;
    }
    int64_t patience = PHL_MAX(ROUNDS_OF_PATIENCE * plan->stride, LEAST_PATIENCE);
    bool turned = count - best > patience &&
                  phl_merit(&points[count - 1]) < phl_least_merit(&points[best]) &&
                  points[count - 1].loss >= points[best].loss;
    return turned ? 0 : PHL_MIN(plan->stride, plan->planned - count);
}
