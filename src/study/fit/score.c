#include "study/fit/score.h"

#include <math.h>

/* Fits on different layouts of ranks agree far better than this. */
static const double RESOLUTION = 1e-9;

static double snapped(double value) {
    return round(value / RESOLUTION);
}

static double margin_loss(phl_loss loss, double margin) {
    return loss == PHL_CROSS_ENTROPY ? log1p(exp(-fabs(margin))) + fmax(-margin, 0)
                                     : pow(fmax(1 - margin, 0), 2);
}

phl_miss_sums phl_sum_misses(const phl_problem *problem, phl_rows rows, const double *decisions) {
    int64_t outputs = problem->output_count;
    phl_miss_sums sums = {.count = (double)rows.count};
    for (int64_t i = 0; i < rows.count; i++, decisions += outputs) {
        double target = problem->header.table.target[rows.indices[i]];
        if (problem->objective.loss == PHL_SQUARED_ERROR) {
            sums.misses += (target - *decisions) * (target - *decisions);
            continue;
        }
        sums.misses += phl_decided_class(decisions, outputs) != (int64_t)target;
        for (int64_t output = 0; output < outputs; output++) {
            bool positive = (int64_t)target == (outputs == 1 ? 1 : output);
            sums.loss += margin_loss(problem->objective.loss,
                                     positive ? decisions[output] : -decisions[output]);
        }
    }
    return sums;
}

double phl_miss_scale(const phl_problem *problem, phl_rows rows) {
    if (problem->objective.loss != PHL_SQUARED_ERROR) {
        return 1;
    }
    double mean = 0;
    double squares = 0;
    for (int64_t i = 0; i < rows.count; i++) {
        double target = problem->header.table.target[rows.indices[i]];
        double step = target - mean;
        mean += step / (double)(i + 1);
        squares += step * (target - mean);
    }
    return squares / (double)rows.count;
}

double phl_score(phl_miss_sums sums, double scale) {
    double worst = sums.count * scale;
    return worst > 0 ? (worst - sums.misses) / worst : NAN;
}

phl_cv_point phl_pool_folds(double lambda, const phl_miss_sums *folds, int64_t count,
                            double scale) {
    phl_miss_sums all = {0};
    for (int64_t fold = 0; fold < count; fold++) {
        all.count += folds[fold].count;
        all.misses += folds[fold].misses;
        all.loss += folds[fold].loss;
    }
    double score = phl_score(all, scale);
    double variance = 0;
    for (int64_t fold = 0; fold < count; fold++) {
        variance += folds[fold].count / all.count * pow(phl_score(folds[fold], scale) - score, 2);
    }
    return (phl_cv_point){lambda, score, sqrt(variance / (double)(count - 1)),
                          all.loss / all.count};
}

int phl_compare_points(const phl_cv_point *a, const phl_cv_point *b) {
    double lead = snapped(a->score - b->score);
    lead = lead != 0 ? lead : snapped(b->loss - a->loss);
    return (lead < 0) - (lead > 0);
}

int64_t phl_choose_point(const phl_cv_point *points, int64_t count, int rule) {
    int64_t best = 0;
    for (int64_t i = 1; i < count; i++) {
        best = phl_compare_points(&points[i], &points[best]) < 0 ? i : best;
    }
    double enough = points[best].score - points[best].standard_error;
    for (int64_t i = 0; rule == PHL_RULE_ONE_STANDARD_ERROR && i < best; i++) {
        if (snapped(points[i].score - enough) >= 0) {
            return i;
        }
    }
    return best;
}
