/* Brings each rank its part of the selected cells, while all ranks together read the matrix once.
 *
 * A file holds row after row, so a rank that read only some columns would still fetch every byte.
 * Instead the ranks take turns at stripes of whole rows, and pass the columns on by messages. */
#pragma once

#include "fit/cell_selection.h"

typedef struct phl_shared_reader {
    const phl_comm *comm;
    const phl_problem *problem;
    int64_t height; /* of a stripe; in one round, each rank reads one */
    /* All rows of an even share of the stored cells, kept from the selection. It is NULL if that
     * read nothing, or if the share is too large, and then the delivery reads. */
    double *held;
} phl_shared_reader;

/* Collective. Selects the cells, with the same bits on any number of ranks. `memory` is in bytes
 * for each rank. The caller frees `reader` and `selection`, even after a failure. */
bool phl_shared_reader_open(const phl_comm *comm, int64_t memory, const phl_problem *problem,
                            phl_shared_reader *reader, phl_cell_selection *selection,
                            phl_error *error);
void phl_shared_reader_free(phl_shared_reader *reader);

/* Takes a piece of a window, row after row. */
typedef bool phl_window_sink(void *context, phl_window piece, const double *values,
                             phl_error *error);

/* Collective, and once for a reader. Gives `sink` the window that this rank wants, in pieces of any
 * order. Its columns are places in the selection, and the ranks' windows may overlap or be empty.
 */
bool phl_deliver_window(phl_shared_reader *reader, const phl_cell_selection *selection,
                        phl_window wanted, phl_window_sink *sink, void *context, phl_error *error);

/* The same for all rows of some places, as a new array. The caller frees it, even after a failure.
 */
bool phl_deliver_columns(phl_shared_reader *reader, const phl_cell_selection *selection,
                         phl_range places, double **values, phl_error *error);
