#include "learn/learner.h"

#include <math.h>

#include "base/memory.h"
#include "learn/algebra/vector.h"
#include "learn/gram/component_matrix.h"
#include "learn/lasso/lasso.h"
#include "learn/problem/fits.h"
#include "learn/ridge/ridge_classifier.h"
#include "learn/ridge/ridge_regression.h"

/* Linear ridge gains from components if there are this many columns for each row. */
enum { COLUMNS_WORTH_REDUCING = 2 };

struct phl_learner {
    phl_tall_learner *tall; /* if there is one, it does all the work */
    phl_dataset share;
    phl_objective objective;
    phl_design design;
    phl_tasks tasks;
    phl_lasso *lassos; /* one for each task, or NULL for ridge */
    /* For ridge, made by the first fit, since λmax does not need them. */
    phl_gram gram;
    phl_shifted_pcg pcg;
    phl_ridge_classifier classifier;
    bool has_fitted;
    double lambda_max;
    phl_component_matrix reduced; /* for the folds of linear ridge */
    double uncertainty;           /* of such a fold; see phl_components_added_gap */
};

/* One output's fits on their way to the caller. */
typedef struct output_fits {
    phl_solutions solutions;
    int64_t *support;     /* the columns that any fit uses */
    double *coefficients; /* λ × support */
    phl_rows held_out;
    int64_t decided_count; /* the last fits, which get decisions */
    double *decisions;     /* those × held-out rows */
} output_fits;

static bool check_request(const phl_dataset *dataset, phl_objective objective, phl_error *error) {
    if (objective.loss != PHL_SQUARED_ERROR && objective.loss != PHL_CROSS_ENTROPY &&
        objective.loss != PHL_SQUARED_HINGE) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "there is no loss number %d", (int)objective.loss);
    }
    if (!(objective.l1_ratio >= 0 && objective.l1_ratio <= 1)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "l1_ratio is %g, but must lie from 0 to 1",
                        objective.l1_ratio);
    }
    if (dataset->row_count < 0 || dataset->column_count < 0 || dataset->covariate_count < 0) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "a size of the dataset is negative");
    }
    if (objective.loss != PHL_SQUARED_ERROR && dataset->class_count < 2) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "a classifier needs at least two classes");
    }
    return true;
}

/* Also finds λmax. The lasso serves for ridge too where no column can help. */
static bool choose_solver(phl_learner *learner, phl_error *error) {
    const phl_design *design = &learner->design;
    double largest = 0;
    if (learner->objective.l1_ratio == 0 && design->largest_norm > 0) {
        largest =
            10 * phl_loss_curvature(learner->objective.loss) * phl_design_total_variance(design);
    } else if (!phl_ranks_agree(&design->ranks,
                                PHL_NEW_ZEROED(learner->lassos, learner->tasks.count, error),
                                error)) {
        return false;
    }
    for (int64_t output = 0; learner->lassos != NULL && output < learner->tasks.count; output++) {
        if (!phl_lasso_create(&learner->tasks.items[output], &learner->lassos[output], error)) {
            return false;
        }
        largest = fmax(largest, learner->lassos[output].lambda_max);
    }
    learner->lambda_max = largest > 0 ? largest : 1;
    return isfinite(largest) ||
           PHL_FAIL(error, PHL_BAD_INPUT, "the features are too large: the largest λ overflows");
}

bool phl_learner_create_among(const phl_ranks *ranks, const phl_dataset *share, phl_rows training,
                              phl_objective objective, phl_learner **learner, phl_error *error) {
    phl_learner *made = NULL;
    bool ok = check_request(share, objective, error) && PHL_NEW(made, 1, error);
    if (ok) {
        *made = (phl_learner){.share = *share, .objective = objective};
    }
    ok = phl_ranks_agree(ranks, ok, error) &&
         phl_design_create(share, training, ranks, &made->design, error) &&
         phl_tasks_create(&made->design, share, objective, &made->tasks, error) &&
         choose_solver(made, error);
    if (!ok) {
        phl_learner_free(made);
    }
    *learner = ok ? made : NULL;
    return ok;
}

bool phl_learner_create(const phl_dataset *dataset, phl_rows training, phl_objective objective,
                        phl_learner **learner, phl_error *error) {
    phl_ranks alone = {phl_comm_self(), &phl_lapack_backend};
    return phl_learner_create_among(&alone, dataset, training, objective, learner, error);
}

bool phl_learner_create_tall(phl_row_store *store, const phl_dataset *dataset, phl_rows training,
                             phl_objective objective, phl_learner **learner, phl_error *error) {
    phl_learner *made = NULL;
    bool ok = check_request(dataset, objective, error) && PHL_NEW_ZEROED(made, 1, error);
    ok = phl_ranks_agree(&store->ranks, ok, error) &&
         phl_tall_learner_create(store, dataset, training, objective, &made->tall, error);
    if (ok) {
        made->lambda_max = phl_tall_learner_lambda_max(made->tall);
    } else {
        phl_learner_free(made);
    }
    *learner = ok ? made : NULL;
    return ok;
}

void phl_learner_free(phl_learner *learner) {
    if (learner == NULL) {
        return;
    }
    for (int64_t output = 0; learner->lassos != NULL && output < learner->tasks.count; output++) {
        phl_lasso_free(&learner->lassos[output]);
    }
    free(learner->lassos);
    phl_tall_learner_free(learner->tall);
    phl_ridge_classifier_free(&learner->classifier);
    phl_shifted_pcg_free(&learner->pcg);
    free(learner->reduced.values);
    phl_gram_free(&learner->gram);
    phl_tasks_free(&learner->tasks);
    phl_design_free(&learner->design);
    free(learner);
}

double phl_learner_lambda_max(const phl_learner *learner) {
    return learner->lambda_max;
}

bool phl_learner_start_from(phl_learner *learner, const double *weights, double lambda,
                            phl_error *error) {
    if (learner->tall != NULL) {
        phl_tall_learner_start_from(learner->tall, weights, lambda);
    }
    bool ok = true;
    for (int64_t output = 0; ok && learner->lassos != NULL && output < learner->tasks.count;
         output++) {
        ok = phl_lasso_start_from(&learner->lassos[output],
                                  weights + output * learner->design.column_count, lambda, error);
    }
    return ok;
}

static bool prepare_gram(phl_learner *learner, phl_error *error) {
    if (learner->gram.design != NULL) {
        return true;
    }
    phl_gram *gram = learner->pcg.gram = &learner->gram;
    return phl_gram_create(&learner->design, gram, error) &&
           (learner->objective.loss == PHL_SQUARED_ERROR ||
            phl_ridge_classifier_create(gram, &learner->design.training, learner->tasks,
                                        &learner->classifier, error));
}

/* Does the work that all of about `lambda_count` fits share. */
static bool prepare(phl_learner *learner, int64_t lambda_count, phl_error *error) {
    if (learner->lassos != NULL || learner->has_fitted) {
        return true;
    }
    learner->has_fitted = true;
    return prepare_gram(learner, error) &&
           (learner->objective.loss != PHL_SQUARED_ERROR ||
            phl_ridge_regression_prepare(&learner->gram, lambda_count, error));
}

static bool solve(phl_learner *learner, int64_t output, const phl_solutions *solutions,
                  phl_error *error) {
    if (learner->lassos != NULL) {
        return phl_lasso_fit(&learner->lassos[output], solutions, error);
    }
    return learner->objective.loss == PHL_SQUARED_ERROR
               ? phl_ridge_regression_fit(learner->tasks.items, &learner->pcg, solutions, error)
               : phl_ridge_classifier_fit(&learner->classifier, output, solutions, error);
}

bool phl_shares_factorisation(phl_objective objective, int64_t rows, int64_t columns) {
    return objective.l1_ratio == 0 &&
           (objective.loss != PHL_SQUARED_ERROR || columns >= COLUMNS_WORTH_REDUCING * rows);
}

bool phl_learner_prepare_folds(phl_learner *learner, phl_error *error) {
    const phl_design *design = &learner->design;
    if (learner->lassos != NULL || learner->tall != NULL ||
        !phl_shares_factorisation(learner->objective, design->training.count,
                                  design->column_count)) {
        return true;
    }
    bool may_reduce =
        learner->objective.loss == PHL_SQUARED_ERROR && learner->share.weights == NULL;
    return prepare_gram(learner, error) &&
           (!may_reduce || !learner->gram.wide ||
            phl_component_matrix_create(&learner->gram, &learner->reduced, error));
}

bool phl_learner_fold(const phl_learner *learner, phl_rows training, phl_rows held_out,
                      phl_shared_fold **fold, phl_error *error) {
    const phl_components *components = &learner->classifier.components;
    *fold = NULL;
    return components->gram == NULL ||
           phl_shared_fold_create(components, &learner->share, learner->objective, training,
                                  held_out, fold, error);
}

bool phl_learner_reduced_fold(const phl_learner *learner, phl_rows training, phl_learner **fold,
                              phl_error *error) {
    const phl_design *design = &learner->design;
    *fold = NULL;
    if (learner->reduced.values == NULL) {
        return true;
    }
    phl_dataset share = learner->share;
    share.features = learner->reduced.values;
    share.column_count = learner->reduced.column_count;
    if (!phl_learner_create_among(&design->ranks, &share, training, learner->objective, fold,
                                  error)) {
        return false;
    }
    (*fold)->uncertainty =
        learner->reduced.uncertainty * (double)design->training.count / (double)training.count;
    /* Its basis must be able to give back what the whole's took from the columns. */
    if ((*fold)->design.training.basis_count != design->training.basis_count) {
        phl_learner_free(*fold);
        *fold = NULL;
    }
    return true;
}

double phl_learner_least_lambda(const phl_learner *learner) {
    return phl_components_least_lambda(learner->uncertainty);
}

static bool check_lambdas(const double *lambdas, int64_t count, phl_error *error) {
    if (count < 1) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "a fit needs at least one lambda");
    }
    for (int64_t fit = 0; fit < count; fit++) {
        if (!(lambdas[fit] > 0 && isfinite(lambdas[fit]))) {
            return PHL_FAIL(error, PHL_BAD_SETTINGS, "lambda is %g, but must be a positive number",
                            lambdas[fit]);
        }
    }
    return true;
}

static bool allocate_output(const phl_design *design, phl_fits *fits, output_fits *draft,
                            phl_error *error) {
    int64_t count = fits->count;
    return phl_fits_add_weights(fits, design->column_count, design->training.covariate_count,
                                error) &&
           PHL_NEW(draft->solutions.unpenalised, count * design->training.basis_count, error) &&
           PHL_NEW(draft->solutions.gaps, count, error) &&
           PHL_NEW(draft->support, design->column_count, error) &&
           PHL_NEW(draft->coefficients, count * design->column_count, error) &&
           PHL_NEW(draft->decisions, draft->decided_count * draft->held_out.count, error);
}

/* Packs the coefficients of the columns that any fit uses. */
static phl_columns pack_support(const phl_design *design, output_fits *draft) {
    const phl_solutions *solutions = &draft->solutions;
    int64_t *used = draft->support;
    memset(used, 0, (size_t)design->column_count * sizeof *used);
    for (int64_t fit = 0; fit < solutions->count; fit++) {
        for (int64_t column = 0; column < design->column_count; column++) {
            used[column] |= solutions->coefficients[fit * solutions->stride + column] != 0;
        }
    }
    int64_t size = 0;
    for (int64_t column = 0; column < design->column_count; column++) {
        if (used[column]) {
            draft->support[size++] = column;
        }
    }
    for (int64_t fit = 0; fit < solutions->count; fit++) {
        for (int64_t j = 0; j < size; j++) {
            draft->coefficients[fit * size + j] =
                solutions->coefficients[fit * solutions->stride + draft->support[j]];
        }
    }
    return (phl_columns){size, draft->support};
}

/* From the adjusted columns and the orthonormal basis to the covariates and the intercept. */
static void restore_terms(const phl_task *task, phl_columns support, const double *coefficients,
                          const double *unpenalised, double *covariates, double *intercept) {
    const phl_design *design = task->design;
    int64_t covariate_count = design->training.covariate_count;
    *intercept = task->offset;
    for (int64_t term = 0; term < design->training.basis_count; term++) {
        const double *loadings = design->loadings + term * design->column_count;
        const double *expansion = design->training.r_inverse + term * (1 + covariate_count);
        double amount = unpenalised[term];
        for (int64_t j = 0; j < support.count; j++) {
            amount -= coefficients[j] * loadings[support.indices[j]];
        }
        *intercept += amount * expansion[0];
        phl_add_scaled(covariates, amount, expansion + 1, covariate_count);
    }
}

static void publish(const phl_task *task, int64_t output, output_fits *draft, phl_fits *fits) {
    const phl_training_set *training = &task->design->training;
    phl_columns support = pack_support(task->design, draft);
    for (int64_t fit = 0; fit < fits->count; fit++) {
        int64_t place = fit * fits->output_count + output;
        restore_terms(task, support, draft->coefficients + fit * support.count,
                      draft->solutions.unpenalised + fit * training->basis_count,
                      fits->covariate_coefficients + place * training->covariate_count,
                      &fits->intercepts[place]);
        phl_fits_note_gap(fits, fit, draft->solutions.gaps[fit]);
    }
    int64_t first = fits->count - draft->decided_count;
    phl_design_combine(task->design, draft->held_out, support, draft->decided_count,
                       draft->coefficients + first * support.count, draft->decisions);
    for (int64_t fit = first; fit < fits->count; fit++) {
        double *decisions = draft->decisions + (fit - first) * draft->held_out.count;
        phl_basis_add(training, draft->held_out,
                      draft->solutions.unpenalised + fit * training->basis_count, decisions);
        phl_fits_note_decisions(fits, fit - first, output, task->offset, decisions,
                                draft->held_out.count);
    }
}

bool phl_learner_fit_ending(phl_learner *learner, const double *lambdas, int64_t count,
                            phl_rows held_out, int64_t decided_count, phl_fits *fits,
                            phl_error *error) {
    const phl_design *design = &learner->design;
    *fits = (phl_fits){0};
    if (learner->tall != NULL) {
        return check_lambdas(lambdas, count, error) &&
               phl_tall_learner_fit(learner->tall, lambdas, count, held_out, decided_count, fits,
                                    error);
    }
    output_fits draft = {{count, lambdas, .stride = learner->tasks.count * design->column_count},
                         .held_out = held_out,
                         .decided_count = decided_count};
    bool ok =
        check_lambdas(lambdas, count, error) &&
        phl_rows_check(held_out, design->training.dataset_rows, error) &&
        phl_fits_create(count, learner->tasks.count, decided_count * held_out.count, fits, error) &&
        allocate_output(design, fits, &draft, error);
    ok = phl_ranks_agree(&design->ranks, ok, error) && prepare(learner, count, error);
    for (int64_t output = 0; ok && output < learner->tasks.count; output++) {
        draft.solutions.coefficients = fits->coefficients + output * design->column_count;
        ok = solve(learner, output, &draft.solutions, error);
        for (int64_t fit = 0; ok && fit < count; fit++) {
            draft.solutions.gaps[fit] +=
                phl_components_added_gap(learner->uncertainty, lambdas[fit]);
        }
        if (ok) {
            publish(&learner->tasks.items[output], output, &draft, fits);
        }
    }
    free(draft.solutions.unpenalised);
    free(draft.solutions.gaps);
    free(draft.support);
    free(draft.coefficients);
    free(draft.decisions);
    if (!ok) {
        phl_fits_free(fits);
    }
    return ok;
}

bool phl_learner_fit(phl_learner *learner, const double *lambdas, int64_t count, phl_rows held_out,
                     phl_fits *fits, phl_error *error) {
    return phl_learner_fit_ending(learner, lambdas, count, held_out, count, fits, error);
}

void phl_lambda_path(phl_objective objective, double lambda_max, int64_t count, double *lambdas) {
    double depth = objective.l1_ratio > 0 ? 1e-4 : 1e-8;
    for (int64_t i = 0; i < count; i++) {
        lambdas[i] = i == 0 ? lambda_max : lambda_max * pow(depth, (double)i / (double)(count - 1));
    }
}
