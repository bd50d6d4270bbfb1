/* The steps of a proximal quasi-Newton method. An active-set method minimises the penalty plus a
 * quadratic model of the loss, whose Hessian may be some steps old. Where that changes no sign, the
 * latest steps correct the Hessian by the two-loop recursion of L-BFGS (Nocedal, 1980). Only the
 * root has a model. */
#pragma once

#include "base/sort.h"
#include "learn/lasso/active_set.h"
#include "learn/problem/gap.h"

enum { PHL_SECANT_PAIRS = 12 };

/* Starts zeroed. */
typedef struct phl_quadratic_model {
    int64_t basis_count, slot_count;
    int64_t order;         /* of the Hessian. Further slots, in ridge, have only the penalty's */
    const double *hessian; /* borrowed */

    phl_cholesky factor;
    double ridge;   /* on its diagonal */
    int64_t *slots; /* of the factor's variables, then of the border's */
    phl_border border;

    /* The latest steps, and how far the correlations fell along each: a ring of pairs. */
    int64_t pair_count;
    double *steps, *falls;

    /* Scratch, for every slot. */
    double *correlations, *variable_steps, *work;
    int64_t *places;
    phl_variable *variables;
    phl_keyed *ranking;
} phl_quadratic_model;

/* The caller frees `model`, after a failure too. */
bool phl_quadratic_model_create(int64_t basis_count, int64_t slot_count, int64_t order,
                                const double *hessian, phl_quadratic_model *model,
                                phl_error *error);
void phl_quadratic_model_free(phl_quadratic_model *model);

/* Call it whenever the Hessian has changed. */
void phl_quadratic_model_reset(phl_quadratic_model *model);

void phl_quadratic_model_step(phl_quadratic_model *model, phl_penalty penalty, phl_terms slots,
                              double *step);

void phl_quadratic_model_remember(phl_quadratic_model *model, const double *step,
                                  const double *fall);
