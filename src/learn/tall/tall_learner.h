/* Logistic and SVM fits on a matrix whose rows are split over the ranks. All calls are collective,
 * and the learners of one store must take turns. */
#pragma once

#include "learn/tall/tall_path.h"

typedef struct phl_tall_learner phl_tall_learner;

/* The dataset's features are not read, and `training` lies within the store's training rows. The
 * caller frees `*learner`, after a failure too. */
bool phl_tall_learner_create(phl_row_store *store, const phl_dataset *dataset, phl_rows training,
                             phl_objective objective, phl_tall_learner **learner, phl_error *error);
void phl_tall_learner_free(phl_tall_learner *learner);

double phl_tall_learner_lambda_max(const phl_tall_learner *learner);

/* As phl_learner_start_from. */
void phl_tall_learner_start_from(phl_tall_learner *learner, const double *weights, double lambda);

/* As phl_learner_fit_ending. */
bool phl_tall_learner_fit(phl_tall_learner *learner, const double *lambdas, int64_t count,
                          phl_rows held_out, int64_t decided_count, phl_fits *fits,
                          phl_error *error);
