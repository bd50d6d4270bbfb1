/* The feature matrix as the solvers see it: each column less its least-squares fit by the
 * unpenalised terms. Nothing is copied; products adjust one small panel at a time.
 *
 * Each rank holds some of the columns. Calls are collective, name columns by their place in the
 * whole matrix, and give every rank the whole result. */
#pragma once

#include "learn/algebra/threads.h"
#include "learn/problem/design_data.h"

/* The caller frees `design`, after a failure too. */
bool phl_design_create(const phl_dataset *share, phl_rows training_rows, const phl_ranks *ranks,
                       phl_design *design, phl_error *error);
void phl_design_free(phl_design *design);

/* This rank's part of the training rows, where the solvers split those. */
static inline phl_range phl_design_own_rows(const phl_design *design) {
    return phl_ranks_part(&design->ranks, design->training.count);
}

/* The positions among `columns` of this rank's own. Not collective. */
phl_range phl_design_own_columns(const phl_design *design, phl_columns columns);

/* The sum of the squared norms. */
double phl_design_total_variance(const phl_design *design);

/* products (count × columns) = vectors (count × training rows) · X */
void phl_design_correlate(const phl_design *design, phl_columns columns, int64_t count,
                          const double *vectors, double *products);

/* sums (count × rows) = coefficients (count × columns) · Xᵀ, for any rows of the dataset */
void phl_design_combine(const phl_design *design, phl_rows rows, phl_columns columns, int64_t count,
                        const double *coefficients, double *sums);

/* values (rows × columns) = that part of X */
void phl_design_gather(const phl_design *design, phl_rows rows, phl_columns columns,
                       double *values);

/* The same with only this rank's own among the columns. Not collective. */
void phl_design_gather_own(const phl_design *design, phl_rows rows, phl_columns columns,
                           double *values);
