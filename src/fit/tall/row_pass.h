/* One pass over rows of the matrix. Each rank reads only its share, a few MB at a time, and adds
 * what it finds to its totals. A long pass saves those now and then, and resumes on any number of
 * ranks. */
#pragma once

#include "fit/cell_moments.h"
#include "fit/process_groups.h"
#include "fit/stripe.h"

typedef struct phl_row_pass {
    phl_step step;
    phl_rows rows; /* ascending */
    void *context;
    bool (*visit)(void *context, phl_row_stripe stripe, phl_error *error);
    bool (*flush)(void *context, phl_error *error); /* brings the totals up to date; may be NULL */
    phl_saved_arrays totals;                        /* of doubles, which start zeroed */
    phl_cell_moments *moments;                      /* of the training rows, or NULL */
    bool resumed;                                   /* set if some rows were not visited again */
} phl_row_pass;

/* The most rows of a stripe. */
int64_t phl_stripe_height(const phl_process_groups *processes);

/* Collective. Leaves each rank with totals and moments that are still to be merged. */
bool phl_pass_over_rows(const phl_process_groups *processes, phl_row_pass *pass, phl_error *error);

/* Collective. Gives every rank the sum of all ranks' totals. */
bool phl_merge_totals(const phl_comm *comm, phl_saved_arrays totals, phl_error *error);
