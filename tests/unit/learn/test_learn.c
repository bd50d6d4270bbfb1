#include "testing.h"

#include "learn/example.h"

enum { PATH_LENGTH = 8, MOST_COLUMNS = 150 };

static bool fit_path(const phl_dataset *dataset, phl_objective objective, double *lambdas,
                     phl_fits *fits, phl_error *error) {
    phl_rows all = {dataset->row_count, NULL};
    phl_learner *learner = NULL;
    *fits = (phl_fits){0};
    bool ok = phl_learner_create(dataset, all, objective, &learner, error);
    if (ok) {
        phl_lambda_path(objective, phl_learner_lambda_max(learner), PATH_LENGTH, lambdas);
        ok = phl_learner_fit(learner, lambdas, PATH_LENGTH, all, fits, error);
    }
    phl_learner_free(learner);
    return ok;
}

static double residual_of(phl_loss loss, double target, int64_t output, double decision) {
    double sign = target == (double)output ? 1 : -1;
    switch (loss) {
    case PHL_SQUARED_ERROR:
        return target - decision;
    case PHL_CROSS_ENTROPY:
        return sign / (1 + exp(sign * decision));
    default:
        return 2 * sign * fmax(0, 1 - sign * decision);
    }
}

static void assert_stationary(const phl_dataset *data, phl_objective objective, double lambda,
                              const phl_fits *fits, int64_t place) {
    const double *coefficients = fits->coefficients + place * data->column_count;
    const double *covariate_coefficients =
        fits->covariate_coefficients + place * EXAMPLE_COVARIATES;
    double correlations[MOST_COLUMNS] = {0};
    double free_correlations[2] = {0};
    double total_weight = 0;
    for (int64_t row = 0; row < data->row_count; row++) {
        const double *features = data->features + row * data->column_count;
        const double *covariates = data->covariates + row * EXAMPLE_COVARIATES;
        double decision = fits->intercepts[place] + covariates[0] * covariate_coefficients[0] +
                          covariates[1] * covariate_coefficients[1];
        for (int64_t j = 0; j < data->column_count; j++) {
            decision += features[j] * coefficients[j];
        }
        double residual = data->weights[row] * residual_of(objective.loss, data->targets[row],
                                                           place % fits->output_count, decision);
        for (int64_t j = 0; j < data->column_count; j++) {
            correlations[j] += features[j] * residual;
        }
        free_correlations[0] += residual;
        free_correlations[1] += residual * covariates[0];
        total_weight += data->weights[row];
    }
    assert_near(free_correlations[0] / total_weight, 0, 1e-11);
    assert_near(free_correlations[1] / total_weight, 0, 1e-11);
    double l1 = lambda * objective.l1_ratio;
    for (int64_t j = 0; j < data->column_count; j++) {
        double pull = correlations[j] / total_weight - (lambda - l1) * coefficients[j];
        if (coefficients[j] == 0) {
            assert_near(pull, 0, l1 + 1e-10);
        } else {
            assert_near(pull, copysign(l1, coefficients[j]), 1e-10);
        }
    }
}

static void every_objective_reaches_a_stationary_point(void **state) {
    (void)state;
    for (int index = 0; index < 2 * EXAMPLE_OBJECTIVES; index++) {
        phl_objective objective = example_objective(index / 2);
        int64_t columns = index % 2 == 0 ? MOST_COLUMNS : 25;
        example data = example_create(objective.loss, 70, columns, 0, columns);
        double lambdas[PATH_LENGTH];
        phl_fits fits;
        phl_error error;
        assert_succeeds(fit_path(&data.dataset, objective, lambdas, &fits, &error), &error);
        for (int64_t place = 0; place < PATH_LENGTH * fits.output_count; place++) {
            int64_t fit = place / fits.output_count;
            assert_true(fits.converged[fit]);
            assert_stationary(&data.dataset, objective, lambdas[fit], &fits, place);
        }
        phl_fits_free(&fits);
        example_free(&data);
    }
}

static void a_constant_target_is_its_own_intercept(void **state) {
    (void)state;
    example data = example_create(PHL_SQUARED_ERROR, 7, 4, 0, 4);
    for (int row = 0; row < 7; row++) {
        data.targets[row] = 0.1;
    }
    for (int index = 0; index < 3; index++) {
        double lambdas[PATH_LENGTH];
        phl_fits fits;
        phl_error error;
        assert_succeeds(fit_path(&data.dataset, example_objective(index), lambdas, &fits, &error),
                        &error);
        assert_true(fits.converged[PATH_LENGTH - 1]);
        assert_near(fits.intercepts[PATH_LENGTH - 1], 0.1, 0);
        phl_fits_free(&fits);
    }
    example_free(&data);
}

/* Spoils one value for the length of a fit. */
static void assert_refused(const example *data, double *spoiled, double value, const char *words) {
    double lambdas[PATH_LENGTH];
    phl_fits fits;
    phl_error error;
    double original = *spoiled;
    *spoiled = value;
    phl_objective objective = {PHL_CROSS_ENTROPY, 1};
    assert_fails_with(fit_path(&data->dataset, objective, lambdas, &fits, &error), &error, words);
    *spoiled = original;
}

static void bad_values_are_named(void **state) {
    (void)state;
    example data = example_create(PHL_CROSS_ENTROPY, 9, 4, 0, 4);
    assert_refused(&data, &data.features[6], NAN, "feature 2 of row 1 is nan");
    assert_refused(&data, &data.features[3], -INFINITY, "feature 3 of row 0 is -inf");
    assert_refused(&data, &data.features[8], 1e200, "feature 0 of row 2 is 1e+200");
    assert_refused(&data, &data.covariates[7], NAN, "covariate 1 of row 3 is nan");
    assert_refused(&data, &data.targets[4], 0.5, "row 4 is 0.5, which is no class");
    assert_refused(&data, &data.targets[4], 3, "no class from 0 to 2");
    assert_refused(&data, &data.weights[5], -1, "row 5 has the weight -1");
    example_free(&data);
}

static void bad_requests_are_refused(void **state) {
    (void)state;
    example data = example_create(PHL_SQUARED_ERROR, 9, 4, 0, 4);
    phl_objective lasso = {PHL_SQUARED_ERROR, 1};
    phl_objective too_sparse = {PHL_SQUARED_ERROR, 1.5};
    phl_rows all = {9, NULL};
    phl_rows none = {0, NULL};
    phl_rows too_many = {10, NULL};
    phl_learner *learner = NULL;
    phl_error error;
    assert_fails_with(phl_learner_create(&data.dataset, all, too_sparse, &learner, &error), &error,
                      "l1_ratio is 1.5");
    assert_fails_with(phl_learner_create(&data.dataset, none, lasso, &learner, &error), &error,
                      "no training rows");
    assert_fails_with(phl_learner_create(&data.dataset, too_many, lasso, &learner, &error), &error,
                      "row 9 is not among");
    assert_succeeds(phl_learner_create(&data.dataset, all, lasso, &learner, &error), &error);
    const double lambdas[] = {1, 0};
    phl_fits fits;
    assert_fails_with(phl_learner_fit(learner, lambdas, 2, none, &fits, &error), &error,
                      "lambda is 0");
    phl_learner_free(learner);
    example_free(&data);
}

static bool attempt_path(const phl_dataset *dataset, phl_objective objective, phl_fits *fits,
                         phl_error *error) {
    double lambdas[PATH_LENGTH];
    return fit_path(dataset, objective, lambdas, fits, error);
}

static void every_failed_allocation_is_reported(void **state) {
    (void)state;
    for (int index = 0; index < 6; index++) {
        phl_objective objective = example_objective(index);
        example data = example_create(objective.loss, 12, 20, 0, 20);
        assert_failed_allocations_are_reported(attempt_path, &data.dataset, objective);
        example_free(&data);
    }
}

static void decisions_give_classes_and_probabilities(void **state) {
    (void)state;
    double probabilities[3];
    const double two[] = {log(3)};
    assert_int_equal(phl_predicted_class(two, 2), 1);
    phl_class_probabilities(two, 2, probabilities);
    assert_near(probabilities[0], 0.25, 1e-15);
    assert_near(probabilities[1], 0.75, 1e-15);

    const double three[] = {0, log(3), -log(3)};
    assert_int_equal(phl_predicted_class(three, 3), 1);
    phl_class_probabilities(three, 3, probabilities);
    assert_near(probabilities[0], 1.0 / 3, 1e-15);
    assert_near(probabilities[2], 1.0 / 6, 1e-15);

    const double unlikely[] = {-2000, -1000, -1000};
    phl_class_probabilities(unlikely, 3, probabilities);
    assert_near(probabilities[2], 0.5, 1e-15);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_objective_reaches_a_stationary_point),
        cmocka_unit_test(a_constant_target_is_its_own_intercept),
        cmocka_unit_test(bad_values_are_named),
        cmocka_unit_test(bad_requests_are_refused),
        cmocka_unit_test(every_failed_allocation_is_reported),
        cmocka_unit_test(decisions_give_classes_and_probabilities),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
