/* Adds the rows of a pass to Gram matrices. It collects some thousands into a batch, and leaves out
 * the cells in which they are all nil. */
#pragma once

#include "fit/tall/row_pass.h"
#include "learn/sums/leading_terms.h"
#include "learn/sums/row_batch.h"

typedef struct phl_row_summer {
    /* The caller sets these five. */
    const phl_feature_layout *layout;
    const phl_leading_terms *terms;
    const double *origin;     /* taken from each row's stored cells */
    const phl_set_mask *sets; /* of each sample */
    phl_gram_sums *sums;

    int64_t count, capacity;
    double *rows; /* capacity × the sums' order */

    phl_keyed *order; /* their sets and places */
    double *largest;  /* of each cell's sizes in those */
    double *nil, *scratch;
    int64_t *columns;
} phl_row_summer;

/* It takes about `bytes` of memory at most. The caller frees `summer`, even after a failure. */
bool phl_row_summer_start(phl_row_summer *summer, int64_t bytes, phl_error *error);
void phl_row_summer_free(phl_row_summer *summer);

/* The `visit` and `flush` of a pass whose context is a summer. */
bool phl_row_summer_add(void *context, phl_row_stripe stripe, phl_error *error);
bool phl_row_summer_flush(void *context, phl_error *error);
