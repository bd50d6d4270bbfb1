/* Choosing λ from the training samples alone. */
#pragma once

#include "fit/optimism.h"
#include "fit/tall/paths.h"

typedef struct phl_validation {
    int64_t count, chosen;
    phl_cv_point *points; /* by descending λ */
    double *decisions;    /* samples × outputs, out of fold at the chosen λ; NaN where none */
    phl_resampled_choices choices;
    int64_t unconverged_count;
    double *fold_weights; /* folds × outputs × selected cells at the chosen λ, or NULL if they need
                             refits */
    /* Where the rows are summed, the refits are known in part: the paths, and the decisions of the
     * fit to all training samples at the chosen λ. Otherwise both are NULL. */
    phl_summed_paths *summed;
    double *final;
} phl_validation;

/* Collective, with the same result on every rank. Without `lambdas` the path is automatic. The
 * caller frees `validation`, even after a failure. */
bool phl_cross_validate(phl_process_groups *processes, phl_numbers lambdas, phl_refit_counts refits,
                        phl_validation *validation, phl_error *error);
void phl_validation_free(phl_validation *validation);
