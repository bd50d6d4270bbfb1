/* The memory of a regression that sums its rows into Gram matrices. None of it grows with the rows.
 */
#pragma once

#include "fit/problem.h"

/* In bytes, on each rank. */
typedef struct phl_summing_needs {
    double buffer;  /* for rows on their way into the sums, and later for their decisions */
    double paths;   /* the folds' weights at every λ */
    double sum;     /* one Gram matrix */
    double learner; /* at worst, with the rows that it works on */
} phl_summing_needs;

phl_summing_needs phl_summing_needs_of(const phl_problem *problem, int64_t memory);

/* Whether the problem is a regression that splits its rows, and the memory allows it. */
bool phl_sums_rows(const phl_problem *problem, int64_t memory);
