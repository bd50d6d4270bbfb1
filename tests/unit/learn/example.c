#include "learn/example.h"

#include "base/memory.h"
#include "base/random.h"
#include "failing_memory.h"
#include "testing.h"

phl_objective example_objective(int index) {
    static const phl_loss losses[] = {PHL_SQUARED_ERROR, PHL_CROSS_ENTROPY, PHL_SQUARED_HINGE};
    static const double ratios[] = {1, 0.5, 0};
    return (phl_objective){losses[index / 3], ratios[index % 3]};
}

example example_create(phl_loss loss, int64_t rows, int64_t columns, int64_t first, int64_t end) {
    example made = {0};
    phl_error error;
    assert_succeeds(PHL_NEW(made.features, rows * (end - first), &error) &&
                        PHL_NEW(made.covariates, rows * EXAMPLE_COVARIATES, &error) &&
                        PHL_NEW(made.targets, rows, &error) && PHL_NEW(made.weights, rows, &error),
                    &error);
    for (int64_t row = 0; row < rows; row++) {
        phl_random random = phl_random_stream(1, (uint64_t)row);
        double value = phl_random_normal(&random);
        double signal = phl_random_normal(&random);
        for (int64_t column = 0; column < columns; column++) {
            value = 0.97 * value + 0.25 * phl_random_normal(&random);
            signal += column % 9 == 0 ? value : 0;
            if (column >= first && column < end) {
                made.features[row * (end - first) + column - first] = column == 5 ? 2 : value + 3;
            }
        }
        made.covariates[row * EXAMPLE_COVARIATES] = phl_random_normal(&random);
        made.covariates[row * EXAMPLE_COVARIATES + 1] = 4;
        made.targets[row] = loss == PHL_SQUARED_ERROR ? signal : (signal > -1) + (signal > 1);
        made.weights[row] = 0.5 + phl_random_uniform(&random);
    }
    made.dataset = (phl_dataset){rows,
                                 end - first,
                                 made.features,
                                 EXAMPLE_COVARIATES,
                                 made.covariates,
                                 EXAMPLE_CLASSES,
                                 made.targets,
                                 made.weights};
    return made;
}

void example_free(example *made) {
    free(made->features);
    free(made->covariates);
    free(made->targets);
    free(made->weights);
}

void assert_failed_allocations_are_reported(fit_attempt *attempt, const phl_dataset *dataset,
                                            phl_objective objective) {
    int64_t allowed = 0;
    for (bool ok = false; !ok; allowed++) {
        phl_fits fits;
        phl_error error;
        fail_allocation_after(allowed);
        ok = attempt(dataset, objective, &fits, &error);
        assert_true(ok != allocation_has_failed());
        assert_true(ok || error.status == PHL_NO_MEMORY);
        phl_fits_free(&fits);
    }
    fail_allocation_after(-1);
    assert_true(allowed > 20);
}
