/* The state of Newton's method on this peer's rows of a block, and its line search. */
#pragma once

#include "learn/block.h"
#include "learn/task.h"

typedef struct phl_iterate {
    const phl_task *task;
    const phl_block *block;
    double loss; /* of all rows */
    double *decisions, *residuals, *curvatures;
    double *direction; /* what the last full step would add to the decisions */
    double *origin;    /* the decisions before that step */
} phl_iterate;

/* At length t of a step, the penalty has grown by at most slope·t + curvature·t²/2. */
typedef struct phl_penalty_change {
    double slope, curvature;
} phl_penalty_change;

/* The caller frees `iterate`, after a failure too. Not collective. */
bool phl_iterate_create(const phl_task *task, const phl_block *block, phl_iterate *iterate,
                        phl_error *error);
void phl_iterate_free(phl_iterate *iterate);

void phl_iterate_place(phl_iterate *iterate, const double *coefficients);

/* Takes the decisions of all training rows as given, where they are known better than the block
 * could work them out. */
void phl_iterate_correct(phl_iterate *iterate, const double *decisions);

/* Moves along `step`, on which the objective starts to fall at the rate `descent`, and returns the
 * length taken: 1 if that gains enough, else the best. */
double phl_iterate_advance(phl_iterate *iterate, const double *step, double descent,
                           phl_penalty_change penalty);
