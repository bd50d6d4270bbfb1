/* The columns that come before the features in a Gram matrix: an orthonormal basis of the intercept
 * and the covariates, and then what that leaves of the target. A Gram matrix squares the condition
 * of its columns, so nearly collinear covariates could not stand in it themselves. */
#pragma once

#include "learn/problem/training_set.h"

typedef struct phl_leading_terms {
    int64_t count;
    phl_training_set training;
    double *residuals; /* of the target, for each row of the dataset */
    /* (covariates + 1) × basis_count: each covariate and the target in terms of the basis */
    double *loadings;
} phl_leading_terms;

/* For a regression without weights, whose features are not read. The caller frees `terms`, after a
 * failure too. */
bool phl_leading_terms_create(const phl_dataset *dataset, phl_rows training,
                              phl_leading_terms *terms, phl_error *error);
void phl_leading_terms_free(phl_leading_terms *terms);

void phl_leading_terms_of_row(const phl_leading_terms *terms, int64_t row, double *values);

/* The covariate that brought a vector of the basis other than the first. */
int64_t phl_covariate_of_term(const phl_leading_terms *terms, int64_t term);

/* Of a covariate over all training rows, or of the target for the one after the last. */
static inline double phl_leading_mean(const phl_leading_terms *terms, int64_t covariate) {
    return terms->loadings[covariate * terms->training.basis_count];
}
