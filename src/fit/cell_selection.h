/* The cells that a fit works on, and the factor by which it multiplies each. Both follow from the
 * training samples' features alone. */
#pragma once

#include "fit/cell_moments.h"

/* Owns its arrays. */
typedef struct phl_cell_selection {
    int64_t count;
    int64_t *cells;       /* ascending */
    double *factors;      /* of each of those */
    double *block_scales; /* with `scale_blocks`: each block's factor, or 0 if it is left out */
} phl_cell_selection;

/* From the moments of all training samples. The caller frees `selection`, even after a failure, as
 * with the next. */
bool phl_select_by_moments(const phl_problem *problem, const phl_cell_moments *moments,
                           phl_cell_selection *selection, phl_error *error);

/* Collective. The ranks have between them added each training row once, whole, to their `moments`,
 * which become those of all. */
bool phl_select_cells_of_rows(const phl_comm *comm, const phl_problem *problem,
                              phl_cell_moments *moments, phl_cell_selection *selection,
                              phl_error *error);

void phl_cell_selection_free(phl_cell_selection *selection);

/* Turns a window of stored cells into the selected ones times their factors, in place if need be.
 * Returns the window that they make, whose columns are places in the selection. */
phl_window phl_select_window(const phl_cell_selection *selection, phl_window window,
                             const double *stored, double *selected);

/* The same for whole rows. */
static inline void phl_keep_selected(const phl_cell_selection *selection, int64_t row_count,
                                     int64_t stored_count, const double *stored, double *selected) {
    phl_select_window(selection, (phl_window){0, row_count, 0, stored_count}, stored, selected);
}
