#include "fit/baselines.h"

#include <math.h>

#include "base/memory.h"
#include "fit/cross_validation.h"
#include "learn/learner.h"

/* Three values a decade find ridge's flat optimum, at a quarter of the cost of the usual path. */
enum { LAMBDA_COUNT = 25 };

/* From so many rows on, a regression on a few columns is quicker by their Gram matrices. */
enum { LEAST_SUMMED_ROWS = 5000 };

/* A column whose spread is under this share of its values is constant but for rounding. */
static const double ROUNDING = 1e-12;

/* A few columns in memory, which take the place of a problem's features. */
typedef struct columns {
    int64_t count;
    double *values; /* samples × count */
} columns;

/* One way to fit a baseline. */
typedef struct form {
    columns penalised;
    bool frees_covariates; /* from the penalty, as the model does */
    double l1_ratio;
    phl_transform transform;
    double *transformed; /* the targets, or NULL */
} form;

typedef struct refit_job {
    const phl_process_groups *processes;
    double lambda;
    phl_baseline *baseline;
} refit_job;

static bool refit(void *context, int64_t index, phl_error *error) {
    (void)index;
    const refit_job *job = context;
    phl_fits fits = {0};
    phl_rows all = {job->processes->problem->table.count, NULL};
    bool ok = phl_learner_fit(job->processes->whole, &job->lambda, 1, all, &fits, error);
    job->baseline->final = fits.decisions;
    job->baseline->unconverged_count += ok && !fits.converged[0];
    fits.decisions = NULL;
    phl_fits_free(&fits);
    return ok;
}

/* Replaces `baseline` and its score `best`, if it has no decisions yet or this form does better. */
static bool try_form(const phl_problem *original, form tried, phl_cv_point *best,
                     phl_baseline *baseline, phl_error *error) {
    phl_settings settings = *original->settings;
    settings.scale_blocks = false;
    settings.lambda_count = LAMBDA_COUNT;
    settings.lambda_rule = PHL_RULE_BEST;
    bool sums = original->objective.loss == PHL_SQUARED_ERROR &&
                original->folds.training.count >= LEAST_SUMMED_ROWS &&
                original->folds.count < PHL_MOST_SUMS;
    settings.fit_layout = sums ? PHL_SPLIT_ROWS : PHL_SPLIT_COLUMNS;
    phl_problem problem = *original; /* borrows all its arrays */
    problem.settings = &settings;
    problem.verbose = false;
    problem.layout = (phl_feature_layout){.cell_count = tried.penalised.count};
    problem.matrix = (phl_feature_matrix){"the descriptors", problem.table.count,
                                          tried.penalised.count, tried.penalised.values, NULL};
    problem.table.covariate_count = tried.frees_covariates ? problem.table.covariate_count : 0;
    problem.objective.l1_ratio = tried.l1_ratio;
    problem.scorer.transform = tried.transform;
    problem.transformed = tried.transformed;

    double any_lambda = 1;
    phl_numbers lambdas = {tried.penalised.count == 0, &any_lambda};
    phl_comm alone = phl_comm_self();
    phl_process_groups processes = {0};
    phl_validation validation = {0};
    bool ok = phl_process_groups_create((phl_resources){.comm = &alone, .memory = INT64_MAX / 2},
                                        &problem, problem.folds.count, &processes, error) &&
              phl_cross_validate(&processes, lambdas, (phl_refit_counts){0}, &validation, error);
    if (ok && (baseline->final == NULL ||
               phl_compare_points(&validation.points[validation.chosen], best) < 0)) {
        *best = validation.points[validation.chosen];
        phl_baseline_free(baseline);
        *baseline = (phl_baseline){.out_of_fold = validation.decisions,

                                   .transform = tried.transform,
                                   .unconverged_count = validation.unconverged_count};
        baseline->final = validation.final;
        validation.decisions = validation.final = NULL;
        ok = baseline->final != NULL ||
             phl_run_jobs(&processes, 1, refit, &(refit_job){&processes, best->lambda, baseline},
                          error);
    }
    phl_validation_free(&validation);
    phl_process_groups_free(&processes);
    return ok;
}

bool phl_fit_covariates(const phl_problem *problem, phl_baseline *baseline, phl_error *error) {
    phl_cv_point score = {0};
    *baseline = (phl_baseline){0};
    form plain = {.frees_covariates = true,
                  .l1_ratio = problem->objective.l1_ratio,
                  .transform = problem->scorer.transform,
                  .transformed = problem->transformed};
    return try_form(problem, plain, &score, baseline, error);
}

/* Writes one of `width` columns to `standard` with the mean 0 and the variance 1 over the training
 * samples. Returns false for one that is constant there. */
static bool standardise(const phl_problem *problem, const double *values, int width,
                        double *standard) {
    phl_rows training = phl_training_rows(problem);
    double largest = 0;
    for (int64_t i = 0; i < training.count; i++) {
        largest = fmax(largest, fabs(values[training.indices[i] * width]));
    }
    double mean = 0;
    for (int64_t row = 0; row < problem->table.count; row++) {
        standard[row] = largest > 0 ? values[row * width] / largest : 0;
    }
    for (int64_t i = 0; i < training.count; i++) {
        mean += standard[training.indices[i]] / (double)training.count;
    }
    double spread = sqrt(phl_target_variance(standard, training));
    for (int64_t row = 0; spread > ROUNDING && row < problem->table.count; row++) {
        /* A test sample may lie any distance away, but must stay finite. */
        standard[row] = fmax(-1e100, fmin((standard[row] - mean) / spread, 1e100));
    }
    return spread > ROUNDING;
}

/* The descriptors that vary, and then the first `covariate_count` covariates that do. */
static bool gather_columns(const phl_problem *problem, int covariate_count, columns *gathered,
                           phl_error *error) {
    const phl_sample_table *table = &problem->table;
    int most = table->descriptor_count + covariate_count;
    double *by_column = NULL;
    bool ok = PHL_NEW(by_column, most * table->count, error);
    for (int j = 0; ok && j < most; j++) {
        int covariate = j - table->descriptor_count;
        double *next = by_column + gathered->count * table->count;
        gathered->count +=
            covariate < 0
                ? standardise(problem, table->descriptors + j, table->descriptor_count, next)
                : standardise(problem, table->covariates + covariate, table->covariate_count, next);
    }
    ok = ok && PHL_NEW(gathered->values, table->count * gathered->count, error);
    for (int64_t row = 0; ok && row < table->count; row++) {
        for (int64_t j = 0; j < gathered->count; j++) {
            gathered->values[row * gathered->count + j] = by_column[j * table->count + row];
        }
    }
    free(by_column);
    return ok;
}

/* Tries nothing if the training targets do not allow the form's transform. */
static bool try_transformed(const phl_problem *problem, form tried, phl_cv_point *best,
                            phl_baseline *baseline, phl_error *error) {
    const phl_sample_table *table = &problem->table;
    bool ok = PHL_NEW(tried.transformed, table->count, error);
    bool allowed = table->class_count == 0 || tried.transform == PHL_UNTRANSFORMED;
    for (int64_t row = 0; ok && allowed && row < table->count; row++) {
        tried.transformed[row] = phl_transformed(tried.transform, table->target[row]);
        allowed = isfinite(tried.transformed[row]) || table->split[row] != PHL_TRAIN;
    }
    ok = ok && (!allowed || try_form(problem, tried, best, baseline, error));
    free(tried.transformed);
    return ok;
}

/* Ridge chooses the transform. The lasso then does better if few of the descriptors matter, and a
 * penalty on the covariates if those are many and weak. */
static bool try_forms(const phl_problem *problem, columns descriptors, phl_baseline *baseline,
                      phl_error *error) {
    phl_cv_point best = {0};
    phl_transform last = problem->scorer.transform == PHL_LOG ? PHL_LOG : PHL_SQRT;
    bool ok = true;
    for (phl_transform transform = PHL_UNTRANSFORMED; ok && transform <= last; transform++) {
        form ridge = {descriptors, .frees_covariates = true, .transform = transform};
        ok = try_transformed(problem, ridge, &best, baseline, error);
    }
    form lasso = {descriptors, .frees_covariates = true, .l1_ratio = 1,
                  .transform = baseline->transform};
    form together = {.transform = baseline->transform};
    int covariate_count = problem->table.covariate_count;
    ok = ok && try_transformed(problem, lasso, &best, baseline, error) &&
         (covariate_count == 0 ||
          (gather_columns(problem, covariate_count, &together.penalised, error) &&
           try_transformed(problem, together, &best, baseline, error)));
    free(together.penalised.values);
    return ok;
}

bool phl_fit_descriptors(const phl_problem *problem, phl_baseline *baseline, phl_error *error) {
    columns descriptors = {0};
    *baseline = (phl_baseline){.transform = PHL_UNTRANSFORMED};
    bool ok = gather_columns(problem, 0, &descriptors, error) &&
              (descriptors.count == 0 || try_forms(problem, descriptors, baseline, error));
    free(descriptors.values);
    return ok;
}

void phl_baseline_free(phl_baseline *baseline) {
    free(baseline->out_of_fold);
    free(baseline->final);
    *baseline = (phl_baseline){0};
}
