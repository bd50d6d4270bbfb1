/* The Gram matrices of all parts of the training samples that a regression fits. One pass sums them
 * all if they fit into memory. Otherwise each pass sums as many as do. */
#pragma once

#include "fit/halves.h"
#include "fit/process_groups.h"
#include "learn/sums/condensed_rows.h"

/* The refits that will follow a cross-validation. More folds than that are merged. */
typedef struct phl_refit_counts {
    int64_t folds, halves;
} phl_refit_counts;

/* Part 0 is all training samples. The folds follow, then the merged folds, and then the halves. */
typedef struct phl_part_sums {
    phl_process_groups *processes;
    phl_folds merged;  /* of the refits, if those are not the folds themselves */
    phl_halves halves; /* zeroed if there are none */
    int64_t first_half, part_count;
    phl_leading_terms terms;
    double *origin; /* a typical row, from which the sums measure */

    int capacity;   /* of sums in memory */
    bool is_pooled; /* the sums are those of all folds and then of the pools, or else of `held` */
    phl_range held; /* the parts that the sums serve */
    phl_gram_sums sums;
} phl_part_sums;

/* Collective, for process groups that sum rows, whose cells it selects. It holds the first part.
 * The caller frees `parts`, even after a failure. */
bool phl_part_sums_create(phl_process_groups *processes, phl_refit_counts refits,
                          phl_part_sums *parts, phl_error *error);
void phl_part_sums_free(phl_part_sums *parts);

/* Collective. Runs a job for each of these parts, while its sums are held. */
bool phl_for_each_part(phl_part_sums *parts, phl_range wanted, phl_job *job, void *context,
                       phl_error *error);

/* A learner on the condensed rows of one part. */
typedef struct phl_part_learner {
    const phl_part_sums *parts;
    phl_condensed_rows rows;
    phl_learner *learner;
} phl_part_learner;

/* For a part that is held. The caller frees `learner`, even after a failure. */
bool phl_part_learner_create(const phl_part_sums *parts, int64_t part, phl_part_learner *learner,
                             phl_error *error);
void phl_part_learner_free(phl_part_learner *learner);

/* Frees all but the condensed rows. The next fit starts afresh. */
void phl_part_learner_rest(phl_part_learner *learner);

/* As phl_learner_fit, with the decisions of the condensed rows. */
bool phl_part_learner_fit(phl_part_learner *learner, const double *lambdas, int64_t count,
                          phl_fits *fits, phl_error *error);

/* One fit: the weights of the selected cells and of the covariates, the intercept, and the gap. */
typedef struct phl_path_fit {
    double *weights, *covariates, *intercept, *gap;
} phl_path_fit;

/* The sum of its squared errors on the learner's part. */
double phl_part_errors(const phl_part_learner *learner, phl_path_fit fit);
