/* The moments of cells over the training samples, gathered from rows as they are read. */
#pragma once

#include "base/comm.h"
#include "fit/problem.h"
#include "learn/algebra/vector.h"

/* They lie in one block, from `origin` on. */
enum { PHL_MOMENT_ARRAYS = 5 };

/* All arrays but `origin` measure from the first sample's value, so that a constant cell has
 * exactly no variance. Each has an entry for every stored cell. */
typedef struct phl_cell_moments {
    int64_t cell_count; /* 0 if the selection needs no moments, and then rows are ignored */
    int64_t row_count, first_row;
    double *origin, *sum, *squares, *least, *greatest;
} phl_cell_moments;

/* Starts with no rows. The caller frees them, even after a failure. */
bool phl_cell_moments_create(const phl_problem *problem, phl_cell_moments *moments,
                             phl_error *error);
void phl_cell_moments_clear(phl_cell_moments *moments);
void phl_cell_moments_free(phl_cell_moments *moments);

/* Adds the training samples among a window's rows. Every call must have the same columns. */
void phl_cell_moments_add(phl_cell_moments *moments, const phl_problem *problem, phl_window window,
                          const double *values);

/* Collective. Gives every rank the moments of all samples, where each rank has added whole rows of
 * its own. The rounding depends on how the rows were shared. */
bool phl_merge_moments_of_rows(const phl_comm *comm, phl_cell_moments *moments, phl_error *error);

/* The same where each has added all rows of its own columns, which keeps every bit. */
bool phl_merge_moments_of_columns(const phl_comm *comm, phl_cell_moments *moments,
                                  phl_error *error);
