/* A least-squares fit sees its rows only through their means and covariances. So any number of rows
 * can be replaced by a few with the same moments: the rows of a pivoted Cholesky factor of their
 * Gram matrix (Higham, 2002, chapter 10), reflected so that the intercept's column is constant.
 * There are as many as the matrix's numerical rank. */
#pragma once

#include "learn/sums/gram_sums.h"
#include "learn/sums/leading_terms.h"

/* The rows of some sets, whose columns are the leading terms and then the features. */
typedef struct phl_summed_rows {
    const phl_leading_terms *terms;
    const phl_gram_sums *sums;
    phl_set_mask sets;
    bool shares_unit; /* the features do, so the small ones need no more digits than the large */
} phl_summed_rows;

/* The covariates and the target are measured from their phl_leading_mean. */
typedef struct phl_condensed_rows {
    phl_dataset dataset;
    double original_count; /* of the rows that it stands for */
    double *features, *covariates, *targets;
    /* The covariance of features j and k is off by about rounding·sizes[j]·sizes[k]. */
    double rounding, *sizes;
} phl_condensed_rows;

/* The caller frees `rows`, after a failure too. */
bool phl_condense_rows(phl_summed_rows summed, phl_condensed_rows *rows, phl_error *error);
void phl_condensed_rows_free(phl_condensed_rows *rows);

/* Adds to each fit's gap what the rounding of the moments may add to its objective. The fits must
 * have decisions for all of `rows`. */
void phl_add_rounding_gaps(const phl_condensed_rows *rows, phl_objective objective,
                           const double *lambdas, phl_fits *fits);
