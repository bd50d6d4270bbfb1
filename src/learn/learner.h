/* A learner states the problem (problem/) and hands each output to one of three solvers:
 * lasso/lasso.h, ridge/ridge_regression.h or ridge/ridge_classifier.h. The last two work through
 * gram/, and all through algebra/. A classifier whose rows are split is all of
 * tall/tall_learner.h instead. These calls add to the public ones of phlin/learn.h. */
#pragma once

#include "learn/algebra/ranks.h"
#include "learn/ridge/shared_fold.h"
#include "learn/tall/tall_learner.h"
#include "phlin/learn.h"

/* phl_learner_create for the matrix made of the ranks' shares, side by side. */
bool phl_learner_create_among(const phl_ranks *ranks, const phl_dataset *share, phl_rows training,
                              phl_objective objective, phl_learner **learner, phl_error *error);

/* Before the first fit: a warm start from the `weights` (outputs × columns) that similar rows gave
 * at `lambda`. It changes only the time of a fit, and ridge ignores it. */
bool phl_learner_start_from(phl_learner *learner, const double *weights, double lambda,
                            phl_error *error);

/* phl_learner_create for a classifier on a matrix whose rows are split; see tall/tall_learner.h. */
bool phl_learner_create_tall(phl_row_store *store, const phl_dataset *dataset, phl_rows training,
                             phl_objective objective, phl_learner **learner, phl_error *error);

/* phl_learner_fit, with the decisions of only the last `decided_count` fits. */
bool phl_learner_fit_ending(phl_learner *learner, const double *lambdas, int64_t count,
                            phl_rows held_out, int64_t decided_count, phl_fits *fits,
                            phl_error *error);

/* Whether a learner of this objective and size may share its components with folds. */
bool phl_shares_factorisation(phl_objective objective, int64_t rows, int64_t columns);

/* Finds those components now, if there are any, and not in the first fit. */
bool phl_learner_prepare_folds(phl_learner *learner, phl_error *error);

/* A fold of a prepared learner's training rows; see phl_shared_fold_create. `*fold` stays NULL
 * where the learner has nothing to share. */
bool phl_learner_fold(const phl_learner *learner, phl_rows training, phl_rows held_out,
                      phl_shared_fold **fold, phl_error *error);

/* The same for linear ridge, whose folds are learners on the components. Only their decisions for
 * the training rows of `learner` have a meaning, and they must not outlive it. */
bool phl_learner_reduced_fold(const phl_learner *learner, phl_rows training, phl_learner **fold,
                              phl_error *error);

/* Below this λ, the rounding of the components would show in such a fold. It is 0 for others. */
double phl_learner_least_lambda(const phl_learner *learner);
