/* The losses of many rows at once, with the same bits on every CPU. */
#pragma once

#include "base/cpu.h"
#include "phlin/learn.h"

typedef struct phl_loss_rows {
    int64_t count;
    const double *targets; /* values, or ±1 */
    const double *weights, *decisions;
    /* Filled with the weighted loss's negative first and its second derivatives by the decisions.
     */
    double *residuals, *curvatures;
} phl_loss_rows;

/* The weighted loss. Its rounding does not grow with the number of rows: a line search would take
 * such noise for a rise, and refuse the last steps of a fit. */
double phl_weighted_loss(phl_loss loss, phl_simd simd, const phl_loss_rows *rows);

/* The greatest second derivative of the loss of one row. */
double phl_loss_curvature(phl_loss loss);

/* What is added to the rows' `total` curvature, which keeps a Hessian definite even where no row
 * has any. It biases nothing, since every step starts from the true gradient. */
double phl_added_curvature(double total);
