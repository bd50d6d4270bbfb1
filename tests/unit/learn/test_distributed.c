/* Runs under an MPI launcher. The argument picks the tests, as a cmocka pattern. */
#include "testing.h"

#include "failing_memory.h"
#include "learn/example.h"
#include "parallel/mpi_comm.h"
#include "parallel/solvers/distributed.h"

enum { PATH_LENGTH = 4, HELD_OUT = 3 };

static phl_comm world;

/* A ridge regression whose first call has one λ takes Cholesky factors in place of eigenvectors. */
static bool opens_with_one_lambda = false;

/* Rank 1 holds no columns on an odd communicator, and the others split them evenly. */
static example share_of(const phl_comm *comm, phl_loss loss, int64_t rows, int64_t columns) {
    bool has_idler = comm->size > 1 && comm->size % 2 == 1;
    int holders = comm->size - has_idler;
    int place = comm->rank - (has_idler && comm->rank > 1);
    int next = place + !(has_idler && comm->rank == 1);
    return example_create(loss, rows, columns, phl_share_start(columns, place, holders),
                          phl_share_start(columns, next, holders));
}

/* Trains on all but the last rows, and gives the decisions for all. */
static bool fit_path(const phl_comm *comm, const example *share, phl_objective objective,
                     phl_fits *fits, phl_error *error) {
    int64_t rows = share->dataset.row_count;
    phl_learner *learner = NULL;
    *fits = (phl_fits){0};
    bool ok = phl_distributed_learner_create(
        comm, &share->dataset, (phl_rows){rows - HELD_OUT, NULL}, objective, &learner, error);
    if (ok) {
        double lambdas[PATH_LENGTH + 1];
        phl_lambda_path(objective, phl_learner_lambda_max(learner), PATH_LENGTH + 1, lambdas);
        if (opens_with_one_lambda) {
            ok = phl_learner_fit(learner, lambdas + 1, 1, (phl_rows){0, NULL}, fits, error);
            phl_fits_free(fits);
        }
        ok = ok &&
             phl_learner_fit(learner, lambdas, PATH_LENGTH, (phl_rows){rows, NULL}, fits, error);
    }
    phl_learner_free(learner);
    return ok;
}

static void assert_all_near(const double *actual, const double *expected, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        assert_near(actual[i], expected[i], 1e-8);
    }
}

static void assert_same_as_alone(phl_objective objective, int64_t rows, int64_t columns) {
    const phl_comm alone = phl_comm_self();
    example whole = share_of(&alone, objective.loss, rows, columns);
    example share = share_of(&world, objective.loss, rows, columns);
    phl_fits expected;
    phl_fits actual;
    phl_error error;
    assert_succeeds(fit_path(&alone, &whole, objective, &expected, &error), &error);
    assert_succeeds(fit_path(&world, &share, objective, &actual, &error), &error);
    int64_t count = PATH_LENGTH * expected.output_count;
    assert_all_near(actual.decisions, expected.decisions, count * rows);
    assert_all_near(actual.coefficients, expected.coefficients, count * columns);
    assert_all_near(actual.intercepts, expected.intercepts, count);
    for (int fit = 0; fit < PATH_LENGTH; fit++) {
        assert_true(actual.converged[fit]);
    }
    phl_fits_free(&expected);
    phl_fits_free(&actual);
    example_free(&whole);
    example_free(&share);
}

static void same_fits_of_a_wide_matrix(void **state) {
    (void)state;
    for (int index = 0; index < EXAMPLE_OBJECTIVES; index++) {
        assert_same_as_alone(example_objective(index), 50, 90);
    }
}

static void same_fits_of_a_tall_matrix(void **state) {
    (void)state;
    for (int index = 0; index < EXAMPLE_OBJECTIVES; index++) {
        assert_same_as_alone(example_objective(index), 70, 30);
    }
}

static void same_fits_with_more_ranks_than_rows_or_columns(void **state) {
    (void)state;
    for (int index = 0; index < 3; index++) {
        assert_same_as_alone(example_objective(index), HELD_OUT + 3, 9);
        for (int64_t columns = 0; columns < 3; columns++) {
            assert_same_as_alone(example_objective(index), 20, columns);
        }
    }
}

static void same_fits_by_cholesky_factors(void **state) {
    (void)state;
    const phl_objective ridge = {PHL_SQUARED_ERROR, 0};
    opens_with_one_lambda = true;
    assert_same_as_alone(ridge, 50, 90);
    assert_same_as_alone(ridge, 70, 30);
    assert_same_as_alone(ridge, 20, 1);
    opens_with_one_lambda = false;
}

/* Large enough for several blocks on each rank, and for the workspace that ScaLAPACK forgets. */
static void larger_ridge_fits(void **state) {
    (void)state;
    assert_same_as_alone((phl_objective){PHL_SQUARED_ERROR, 0}, 420, 130);
    assert_same_as_alone((phl_objective){PHL_SQUARED_ERROR, 0}, 200, 450);
}

/* On two ranks, one has a row more than fills the pieces in which columns are traded. */
static void larger_lasso_fit(void **state) {
    (void)state;
    assert_same_as_alone((phl_objective){PHL_SQUARED_ERROR, 1}, 257 + HELD_OUT, 60);
}

static void failure_of_a_value_reaches_every_rank(void **state) {
    (void)state;
    example share = share_of(&world, PHL_SQUARED_ERROR, 20, 30);
    if (world.rank == world.size - 1) {
        share.features[3 * share.dataset.column_count - 1] = NAN;
    }
    phl_fits fits;
    phl_error error;
    assert_fails_with(fit_path(&world, &share, example_objective(0), &fits, &error), &error,
                      "feature 29 of row 2 is nan");
    example_free(&share);
}

static void fail_each_allocation(phl_objective objective, int victim) {
    example share = share_of(&world, objective.loss, 14, 12);
    int64_t allowed = 0;
    for (bool ok = false; !ok; allowed++) {
        phl_fits fits;
        phl_error error;
        fail_allocation_after(world.rank == victim ? allowed : -1);
        ok = fit_path(&world, &share, objective, &fits, &error);
        bool failed = allocation_has_failed();
        assert_true(PHL_ANY_RANK(&world, &failed, &error) && ok != failed);
        if (!ok) {
            assert_fails_with(ok, &error, "as planned");
        }
        phl_fits_free(&fits);
    }
    fail_allocation_after(-1);
    assert_true(allowed > 20);
    example_free(&share);
}

static void failure_of_an_allocation_reaches_every_rank(void **state) {
    (void)state;
    for (int victim = 0; victim < 2; victim++) {
        fail_each_allocation((phl_objective){PHL_SQUARED_ERROR, 1}, victim);
        fail_each_allocation((phl_objective){PHL_SQUARED_ERROR, 0}, victim);
        fail_each_allocation((phl_objective){PHL_CROSS_ENTROPY, 0}, victim);
        opens_with_one_lambda = true;
        fail_each_allocation((phl_objective){PHL_SQUARED_ERROR, 0}, victim);
        opens_with_one_lambda = false;
    }
}

/* 65,536² / 2 is one more than the largest int. */
static void failure_of_an_order_beyond_32_bits_names_the_ranks_needed(void **state) {
    (void)state;
    phl_error error;
    assert_true(phl_check_scalapack_order(64000, 2, &error));
    assert_fails_with(phl_check_scalapack_order(65536, 2, &error), &error, "at least 3");
    assert_true(phl_check_scalapack_order(65536, 3, &error));
    assert_true(phl_check_scalapack_order(1000000, 1000, &error));
    assert_fails_with(phl_check_scalapack_order(1 << 20, 100000, &error), &error, "up to order");
}

int main(int count, char **arguments) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(same_fits_of_a_wide_matrix),
        cmocka_unit_test(same_fits_of_a_tall_matrix),
        cmocka_unit_test(same_fits_with_more_ranks_than_rows_or_columns),
        cmocka_unit_test(same_fits_by_cholesky_factors),
        cmocka_unit_test(larger_ridge_fits),
        cmocka_unit_test(larger_lasso_fit),
        cmocka_unit_test(failure_of_an_order_beyond_32_bits_names_the_ranks_needed),
        cmocka_unit_test(failure_of_a_value_reaches_every_rank),
        cmocka_unit_test(failure_of_an_allocation_reaches_every_rank),
    };
    /* A rank that went on to the next test would leave the others waiting. */
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    world = phl_mpi_start();
    if (count > 1) {
        cmocka_set_test_filter(arguments[1]);
    }
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    phl_mpi_finish();
    return failures;
}
