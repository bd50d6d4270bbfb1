/* Reads a feature matrix a few rows at a time, and refuses a value that is not finite. */
#pragma once

#include "model/feature_matrix.h"
#include "phlin/learn.h"

/* Neighbouring whole rows of the matrix, of which `rows` lists those that were wanted. */
typedef struct phl_row_stripe {
    phl_window window;
    double *values;
    phl_rows rows;
} phl_row_stripe;

static inline double *phl_stripe_row(phl_row_stripe stripe, int64_t row) {
    return stripe.values + (row - stripe.window.first_row) * stripe.window.column_count;
}

bool phl_read_finite(const phl_feature_matrix *matrix, phl_window window, double *values,
                     phl_error *error);

/* Reads at most `height` rows into `values`, from the first of the `wanted` ones on. Those ascend,
 * and have their indices spelt out. */
bool phl_read_stripe(const phl_feature_matrix *matrix, phl_rows wanted, int64_t height,
                     double *values, phl_row_stripe *stripe, phl_error *error);
