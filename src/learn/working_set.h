/* The lasso or elastic net on the few columns that are likely to matter, solved to rounding by
 * proximal Newton steps. */
#pragma once

#include "base/sort.h"
#include "learn/active_set.h"
#include "learn/hessian.h"
#include "learn/iterate.h"

/* A column stays at 0 until its correlation passes the ℓ1 penalty by this share. */
#define PHL_ENTRY_TOLERANCE 1e-11

/* Holds pointers into itself, so it must not move. */
typedef struct phl_working_set {
    phl_block block;
    phl_iterate iterate;
    phl_hessian hessian; /* over the free terms and the non-zero coefficients */
    double wasted_steps; /* that a fresh Hessian would have saved */
    int64_t *slot_of;    /* for each column of the design, or -1 */
    /* For each slot. Solving reorders the slots. */
    int64_t *columns;
    double *coefficients, *correlations;
    double *doubts; /* how far the correlation may be out of date */
    /* The residuals when the correlations were last brought up to date. */
    double *seen_residuals;
    /* Scratch, with room for every slot. */
    double *step, *variable_steps, *work;
    int64_t *list;
    phl_variable *variables;
    phl_keyed *ranking;
} phl_working_set;

/* The caller frees `set`, after a failure too. Not collective. */
bool phl_working_set_create(const phl_task *task, phl_working_set *set, phl_error *error);
void phl_working_set_free(phl_working_set *set);

bool phl_working_set_add(phl_working_set *set, phl_columns columns, phl_error *error);

/* Starts from the coefficients, which the caller may have changed. */
bool phl_working_set_solve(phl_working_set *set, phl_penalty penalty, phl_error *error);

/* Ranks by descending `score`. */
static inline phl_keyed phl_ranked(double score, int64_t item) {
    return (phl_keyed){phl_double_key(-score), item};
}

/* Moves the `wanted` best entries to the front, best first, and returns how many there are. */
int64_t phl_keep_best(phl_keyed *ranking, int64_t count, int64_t wanted);
