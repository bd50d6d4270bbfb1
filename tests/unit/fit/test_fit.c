/* Cross-validation and prediction on data in memory. This program links neither MPI nor HDF5. */
#include "base/memory.h"
#include "base/random.h"
#include "fit/training.h"
#include "testing.h"

enum { ROWS = 60, COLUMNS = 10, TRAINING_ROWS = 50 };

static double truth(const double *row) {
    return 1 + 3 * row[2] - 2 * row[7];
}

static void a_linear_law_is_recovered(void **state) {
    (void)state;
    static double values[ROWS][COLUMNS];
    phl_error error;
    phl_settings settings;
    assert_succeeds(phl_settings_from_text("{\"folds\": 4}", &settings, &error), &error);
    phl_problem problem = {.settings = &settings,
                           .table = {.count = ROWS},
                           .layout = {.cell_count = COLUMNS},
                           .matrix = {"memory", ROWS, COLUMNS, *values, NULL}};
    phl_sample_table *table = &problem.table;
    assert_succeeds(PHL_NEW(table->target, ROWS, &error) && PHL_NEW(table->split, ROWS, &error),
                    &error);
    phl_random random = phl_random_stream(1, 0);
    for (int row = 0; row < ROWS; row++) {
        for (int column = 0; column < COLUMNS; column++) {
            values[row][column] = phl_random_normal(&random);
        }
        table->target[row] = truth(values[row]);
        table->split[row] = row < TRAINING_ROWS ? PHL_TRAIN : PHL_TEST;
    }

    phl_comm alone = phl_comm_self();
    phl_model model = {0};
    assert_succeeds(phl_problem_prepare(&problem, &error) &&
                        phl_train((phl_resources){.comm = &alone, .memory = 1 << 30}, &problem,
                                  NULL, &model, &error),
                    &error);
    assert_int_equal(problem.folds.count, 4);
    assert_int_equal(model.verdict.outcome, PHL_BETTER);
    assert_near(phl_model_scores(&model)->test, 1, 1e-6);

    double fresh[COLUMNS] = {5, 0, -1, 0, 0, 0, 0, 2};
    double decision;
    phl_model_decide(&model, fresh, NULL, &decision);
    assert_near(phl_model_prediction(&model, &decision), truth(fresh), 1e-2);
    phl_model_free(&model);
    phl_problem_free(&problem);
    phl_settings_free(&settings);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_linear_law_is_recovered)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
