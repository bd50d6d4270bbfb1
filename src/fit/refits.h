/* The fits at the chosen λ: on all training samples, on the folds, and on random halves. */
#pragma once

#include "fit/cross_validation.h"
#include "model/model.h"

/* Sets the model's counts of refits, and returns those of the fits which phl_refit makes. */
phl_refit_counts phl_plan_refits(const phl_problem *problem, phl_model *model);

static inline int64_t phl_refit_job_count(phl_refit_counts counts) {
    return 1 + counts.folds + counts.halves;
}

/* Collective, for a model that has its curve. Rank 0 gets the weights and the decisions. */
bool phl_refit(phl_process_groups *processes, phl_validation *validation, phl_model *model,
               phl_error *error);
