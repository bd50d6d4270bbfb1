#include "fit/training.h"

#include <math.h>

#include "base/memory.h"
#include "fit/baselines.h"
#include "fit/cross_validation.h"
#include "fit/refits.h"
#include "fit/verdict.h"

static bool take_validation(phl_validation *validation, phl_model *model, phl_error *error) {
    phl_lambda_curve *curve = &model->curve;
    curve->count = validation->count;
    curve->fitted_count = validation->chosen + 1;
    if (!PHL_NEW(curve->lambdas, curve->count, error) ||
        !PHL_NEW(curve->scores, curve->count, error) ||
        !PHL_NEW(curve->standard_errors, curve->count, error)) {
        return false;
    }
    for (int64_t i = 0; i < curve->count; i++) {
        curve->lambdas[i] = validation->points[i].lambda;
        curve->scores[i] = validation->points[i].score;
        curve->standard_errors[i] = validation->points[i].standard_error;
    }
    phl_cv_point chosen = validation->points[validation->chosen];
    model->lambda = chosen.lambda;
    model->cv_standard_error = chosen.standard_error;
    model->unconverged_count = validation->unconverged_count;
    model->cv_decisions = validation->decisions;
    validation->decisions = NULL;
    return true;
}

/* R² on the transformed scale compares only fits on one scale. */
static bool score_fit(const phl_problem *problem, phl_score_kind kind, phl_decisions fit,
                      phl_rows held_out, phl_rows test, double *cv, double *on_test,
                      phl_error *error) {
    phl_scorer in_folds = problem->scorer;
    in_folds.kind = kind;
    bool applies = fit.final != NULL && phl_score_applies(&in_folds, kind) &&
                   (kind != PHL_TRANSFORMED_R2 || fit.transform == in_folds.transform);
    in_folds.transform = fit.transform;
    phl_scorer of_test = in_folds;
    of_test.variance = 0;
    *cv = *on_test = NAN;
    return !applies || (phl_score_rows(&in_folds, held_out, fit.out_of_fold, cv, NULL, error) &&
                        phl_score_rows(&of_test, test, fit.final, on_test, NULL, error));
}

static bool fill_scores(const phl_problem *problem, const phl_compared_fits *fits,
                        phl_scores scores[PHL_SCORE_KINDS], phl_error *error) {
    phl_row_list in_folds = {0};
    phl_row_list in_test = {0};
    bool ok = phl_held_out_rows(&problem->folds, &in_folds, error) &&
              phl_rows_on_side(&problem->table, PHL_TEST, &in_test, error);
    phl_rows held_out = phl_listed(in_folds);
    phl_rows test = phl_listed(in_test);
    for (phl_score_kind kind = 0; ok && kind < PHL_SCORE_KINDS; kind++) {
        phl_scores *found = &scores[kind];
        ok = score_fit(problem, kind, fits->model, held_out, test, &found->cv, &found->test,
                       error) &&
             score_fit(problem, kind, fits->covariates, held_out, test, &found->baseline_cv,
                       &found->baseline_test, error) &&
             score_fit(problem, kind, fits->descriptors, held_out, test, &found->descriptors_cv,
                       &found->descriptors_test, error);
    }
    free(in_folds.rows);
    free(in_test.rows);
    return ok;
}

/* On one rank. `optimism` is in the score's units. */
static bool assess(const phl_problem *problem, double optimism, phl_model *model,
                   phl_error *error) {
    phl_baseline covariates = {0};
    phl_baseline descriptors = {0};
    bool ok = phl_fit_covariates(problem, &covariates, error) &&
              phl_fit_descriptors(problem, &descriptors, error);
    phl_compared_fits fits = {{model->cv_decisions, model->decisions, model->transform},
                              {covariates.out_of_fold, covariates.final, covariates.transform},
                              {descriptors.out_of_fold, descriptors.final, descriptors.transform}};
    model->unconverged_count += covariates.unconverged_count + descriptors.unconverged_count;
    model->descriptors_transform = descriptors.transform;
    ok = ok && fill_scores(problem, &fits, model->scores, error) &&
         phl_judge(problem, &fits, optimism, phl_model_nonzero_count(model) > 0, &model->verdict,
                   error);
    phl_baseline_free(&covariates);
    phl_baseline_free(&descriptors);
    return ok;
}

bool phl_train(phl_resources resources, phl_problem *problem, const phl_resampled_choices *grid,
               phl_model *model, phl_error *error) {
    if (!phl_layout_copy(&problem->layout, &model->layout, error)) {
        return false;
    }
    model->objective = problem->objective;
    model->transform = problem->scorer.transform;
    model->score_kind = problem->scorer.kind;
    model->positive_class = problem->scorer.positive_class;
    model->output_count = problem->output_count;
    phl_refit_counts refits = phl_plan_refits(problem, model);

    phl_process_groups processes = {0};
    phl_validation validation = {0};
    int64_t job_count = PHL_MAX(problem->folds.count, phl_refit_job_count(refits));
    bool ok =
        phl_process_groups_create(resources, problem, job_count, &processes, error) &&
        phl_cross_validate(&processes, problem->settings->lambda, refits, &validation, error) &&
        take_validation(&validation, model, error) &&
        phl_refit(&processes, &validation, model, error);
    double optimism = ok ? fmax(phl_optimism(&validation.choices, problem->scorer.kind),
                                grid != NULL ? phl_optimism(grid, problem->scorer.kind) : 0) *
                               fabs(validation.points[0].unit)
                         : 0;
    phl_validation_free(&validation);
    phl_process_groups_free(&processes);
    ok = ok && (resources.comm->rank != 0 || assess(problem, optimism, model, error));

    model->table = problem->table;
    model->cv_fold = problem->folds.of_sample;
    problem->table = (phl_sample_table){0};
    problem->folds.of_sample = NULL;
    return ok;
}
