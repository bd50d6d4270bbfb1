/* One class against the rest on some rows of a store: the loss and its derivatives, as functions of
 * the coefficients. Each call is one collective pass, which works the decisions out afresh, so a
 * fit keeps nothing for a row but its weight and its covariates.
 *
 * Coefficients belong to "slots": the basis of the unpenalised terms, and then the given columns.
 */
#pragma once

#include "learn/problem/line_search.h"
#include "learn/problem/task.h"
#include "learn/tall/pass.h"

/* This rank's part of a training set. */
typedef struct phl_tall_rows {
    phl_row_store *store;
    bool *visits;    /* for each tile: whether it has any of the rows */
    double *weights; /* for the rows of the training tiles; they sum to 1 over the ranks */
    int64_t basis_count;
    double *basis; /* tiles × basis_count × PHL_TILE_ROWS */
} phl_tall_rows;

typedef struct phl_tall_task {
    const phl_tall_rows *rows;
    phl_task task;        /* only its objective and scale */
    const double *labels; /* of all rows of the dataset */
    double positive;      /* the label of this class */
} phl_tall_task;

/* What phl_tall_evaluate gives for a fit, in this order. The correlations are the products of the
 * slots with the residuals, and the square is that of the residuals. */
enum { PHL_LOSS_SUM, PHL_RESIDUAL_SQUARE, PHL_CORRELATIONS };

/* Several fits, each with coefficients for the first `width` slots. */
typedef struct phl_slot_fits {
    int64_t count, width;
    const double *coefficients;
} phl_slot_fits;

bool phl_tall_evaluate(const phl_tall_task *task, phl_columns columns, phl_slot_fits fits,
                       double *sums, phl_error *error);

/* The loss at coefficients + length·step. */
bool phl_tall_probe(const phl_tall_task *task, phl_columns columns, const double *coefficients,
                    const double *step, double length, phl_line_point *point, phl_error *error);

/* The loss's Hessian over the first `order` slots. */
bool phl_tall_hessian(const phl_tall_task *task, phl_columns columns, const double *coefficients,
                      int64_t order, double *hessian, phl_error *error);

/* A pass over the rows and slots, without a job. */
static inline phl_pass phl_tall_pass(const phl_tall_rows *rows, phl_columns columns) {
    return (phl_pass){rows->visits, rows->basis_count, rows->basis, .columns = columns};
}
