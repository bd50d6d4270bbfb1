/* Small seeded datasets with collinear columns. */
#pragma once

#include "phlin/learn.h"

enum { EXAMPLE_COVARIATES = 2, EXAMPLE_CLASSES = 3, EXAMPLE_OBJECTIVES = 9 };

typedef struct example {
    phl_dataset dataset;
    double *features, *covariates, *targets, *weights;
} example;

/* Every loss with every kind of penalty. */
phl_objective example_objective(int index);

/* Holds the columns from `first` up to `end` of the same rows × columns matrix. */
example example_create(phl_loss loss, int64_t rows, int64_t columns, int64_t first, int64_t end);
void example_free(example *made);

/* Fails each allocation of `attempt` in turn, and expects it to say so. */
typedef bool fit_attempt(const phl_dataset *dataset, phl_objective objective, phl_fits *fits,
                         phl_error *error);
void assert_failed_allocations_are_reported(fit_attempt *attempt, const phl_dataset *dataset,
                                            phl_objective objective);
