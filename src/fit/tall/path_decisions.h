/* The decisions of summed paths at some λ, for a stripe of rows at a time. */
#pragma once

#include "base/sort.h"
#include "fit/tall/paths.h"
#include "fit/tall/row_pass.h"

typedef struct phl_path_decider {
    const phl_problem *problem;
    int64_t lambda_count;
    int64_t cell_count, *cells; /* the stored ones that any of the fits uses */
    int64_t width;              /* with the covariates and the intercept */
    double *weights;            /* parts × λ × width */
    /* A stripe's rows, ordered by their folds. A key is a part, or 0 for a row without a fold. */
    phl_keyed *rows;
    double *panel;
    double *out_of_fold, *final; /* those rows × λ */
    int64_t *starts;             /* of the runs of rows that are multiplied together */
} phl_path_decider;

/* The caller frees `decider`, even after a failure. */
bool phl_path_decider_create(const phl_summed_paths *paths, phl_range places,
                             phl_path_decider *decider, phl_error *error);
void phl_path_decider_free(phl_path_decider *decider);

/* Fills `rows` and `out_of_fold`, and `final` too if that is wanted. */
bool phl_decide_stripe(phl_path_decider *decider, phl_row_stripe stripe, bool wants_final,
                       phl_error *error);
