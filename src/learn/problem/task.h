/* One output to learn: a regression, or one class against the rest. */
#pragma once

#include "learn/problem/design.h"
#include "learn/problem/loss.h"

typedef struct phl_task {
    const phl_design *design;
    phl_objective objective;
    double *targets; /* of the training rows: values less `offset`, or ±1 */
    double offset;
    double scale; /* a typical size of the decisions */
} phl_task;

typedef struct phl_tasks {
    int64_t count;
    phl_task *items;
} phl_tasks;

/* The λ that a solver is to fit for one task, and room for the fits, with zeroed coefficients. */
typedef struct phl_solutions {
    int64_t count;
    const double *lambdas;
    int64_t stride;       /* from one λ's coefficients to the next one's */
    double *coefficients; /* of the adjusted columns */
    double *unpenalised;  /* λ × basis_count: coefficients of the training set's basis */
    double *gaps;
} phl_solutions;

typedef struct phl_penalty {
    double l1, l2; /* l1·‖w‖₁ + l2/2·‖w‖² */
} phl_penalty;

/* One task for each output. `tasks` starts zeroed, and the caller frees it, after a failure too. */
bool phl_tasks_create(const phl_design *design, const phl_dataset *dataset, phl_objective objective,
                      phl_tasks *tasks, phl_error *error);
void phl_tasks_free(phl_tasks *tasks);

phl_penalty phl_task_penalty(const phl_task *task, double lambda);

/* phl_weighted_loss of `count` training rows from `first`. */
double phl_task_loss(const phl_task *task, int64_t first, int64_t count, const double *decisions,
                     double *residuals, double *curvatures);
