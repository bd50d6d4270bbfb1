/* The few columns that are likely to matter to a sparse fit, with the state of its solver. */
#pragma once

#include "base/sort.h"
#include "learn/lasso/active_set.h"
#include "learn/lasso/hessian.h"
#include "learn/problem/iterate.h"

/* Holds pointers into itself, so it must not move. */
typedef struct phl_working_set {
    phl_column_cache cache;
    phl_iterate iterate;
    phl_hessian hessian; /* over the unpenalised terms and the non-zero coefficients */
    double wasted_steps; /* that a fresh Hessian would have saved */
    int64_t *slot_of;    /* for each column of the design, or -1 */
    /* For each slot. Solving reorders the slots. */
    int64_t *columns;
    double *coefficients, *correlations;
    double *error_bounds; /* how far the correlation may be out of date */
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

/* Brings the correlations up to date with the iterate, but for those of inactive slots that cannot
 * have reached `l1`. */
void phl_working_set_correlate(phl_working_set *set, double l1);

/* Moves the active slots to the front, where BLAS can read them in place. */
void phl_working_set_pack(phl_working_set *set);

static inline int64_t phl_basis_slots(const phl_working_set *set) {
    return set->cache.design->training.basis_count;
}

static inline bool phl_slot_is_active(const phl_working_set *set, int64_t slot) {
    return slot < phl_basis_slots(set) || set->coefficients[slot] != 0;
}
