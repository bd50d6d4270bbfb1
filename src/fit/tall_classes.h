/* The matrix of a tall logistic or SVM fit. All ranks form one group, and each reads only its own
 * rows, once if they fit into its memory. */
#pragma once

#include "fit/cell_selection.h"
#include "learn/tall/row_store.h"

/* Starts zeroed, and must stay where it is. */
typedef struct phl_tall_classes {
    const phl_problem *problem;
    phl_cell_moments *moments; /* during the first pass */
    phl_row_store store;
} phl_tall_classes;

static inline bool phl_classifies_by_rows(const phl_problem *problem) {
    return problem->objective.loss != PHL_SQUARED_ERROR && problem->layout.cell_count > 0 &&
           phl_splits_rows(problem);
}

/* Collective. Selects the cells too. `memory` is in bytes for each rank. The caller frees the
 * store and `selection`, even after a failure. */
bool phl_tall_classes_read(const phl_comm *comm, int64_t memory, const phl_problem *problem,
                           phl_tall_classes *classes, phl_cell_selection *selection,
                           phl_error *error);
