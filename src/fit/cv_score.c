#include "fit/cv_score.h"

#include "base/memory.h"

/* Fits on different layouts of ranks agree far better than this. */
static const double RESOLUTION = 1e-9;

static double snapped(double value) {
    return round(value / RESOLUTION);
}

static double margin_loss(phl_loss loss, double margin) {
    return loss == PHL_CROSS_ENTROPY ? log1p(exp(-fabs(margin))) + fmax(-margin, 0)
                                     : pow(fmax(1 - margin, 0), 2);
}

/* 0 for a regression, whose scores do not tie. */
static double mean_loss(const phl_problem *problem, phl_rows rows, const double *decisions) {
    int64_t outputs = problem->output_count;
    double sum = 0;
    for (int64_t i = 0; problem->objective.loss != PHL_SQUARED_ERROR && i < rows.count; i++) {
        int64_t label = (int64_t)problem->table.target[rows.indices[i]];
        for (int64_t output = 0; output < outputs; output++) {
            double decision = decisions[rows.indices[i] * outputs + output];
            bool positive = label == (outputs == 1 ? 1 : output);
            sum += margin_loss(problem->objective.loss, positive ? decision : -decision);
        }
    }
    return sum / (double)rows.count;
}

/* A fold's influence is its share of the samples times its own score's offset from the whole. */
void phl_finish_point(const phl_problem *problem, const phl_fold_influence *folds,
                      phl_cv_point *point) {
    const phl_scorer *scorer = &problem->scorer;
    double count = 0;
    double variance = 0;
    for (int64_t fold = 0; fold < problem->folds.count; fold++) {
        count += folds[fold].size;
    }
    for (int64_t fold = 0; fold < problem->folds.count; fold++) {
        variance += pow(folds[fold].influence, 2) * count / folds[fold].size;
    }
    point->standard_error = sqrt(variance / (double)(problem->folds.count - 1));
    point->unit = phl_score_table[scorer->kind].is_error ? -sqrt(scorer->variance) : 1;
}

bool phl_score_folds(const phl_problem *problem, double lambda, phl_rows held_out,
                     const double *decisions, phl_cv_point *point, double *influence,
                     phl_error *error) {
    phl_fold_influence *folds = NULL;
    *point = (phl_cv_point){.lambda = lambda, .loss = mean_loss(problem, held_out, decisions)};
    bool ok =
        PHL_NEW_ZEROED(folds, problem->folds.count, error) &&
        phl_score_rows(&problem->scorer, held_out, decisions, &point->score, influence, error);
    for (int64_t i = 0; ok && i < held_out.count; i++) {
        folds[problem->folds.of_sample[held_out.indices[i]]].size++;
        folds[problem->folds.of_sample[held_out.indices[i]]].influence += influence[i];
    }
    if (ok) {
        phl_finish_point(problem, folds, point);
    }
    free(folds);
    return ok;
}

int phl_compare_points(const phl_cv_point *a, const phl_cv_point *b) {
    double lead = snapped(phl_merit(a) - phl_merit(b));
    lead = lead != 0 && !isnan(lead) ? lead : snapped(b->loss - a->loss);
    return (lead < 0) - (lead > 0);
}

int64_t phl_choose_point(const phl_cv_point *points, int64_t count, int rule) {
    int64_t best = 0;
    for (int64_t i = 1; i < count; i++) {
        best = phl_compare_points(&points[i], &points[best]) < 0 ? i : best;
    }
    double enough = phl_least_merit(&points[best]);
    for (int64_t i = 0; rule == PHL_RULE_ONE_STANDARD_ERROR && i < best; i++) {
        if (snapped(phl_merit(&points[i]) - enough) >= 0) {
            return i;
        }
    }
    return best;
}
