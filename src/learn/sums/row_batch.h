/* Adds many rows to Gram matrices at once. Rows of the same sets are multiplied together, and only
 * once however many sets those are. A tile of every matrix stays in the cache while all rows add to
 * it. */
#pragma once

#include "base/sort.h"
#include "learn/sums/gram_sums.h"

typedef struct phl_row_batch {
    const double *values; /* rows × the sums' order */
    int64_t count;
    /* Each row's sets and its place in `values`, sorted by the sets. Rows that are 0 in the same
     * parts should lie together, since a tile leaves out such rows at either end of a group. */
    const phl_keyed *rows;
    phl_columns columns; /* all others count as 0 */
} phl_row_batch;

/* `scratch` has room for phl_batch_scratch_size values. */
bool phl_add_row_batch(phl_gram_sums *sums, const phl_row_batch *batch, double *scratch,
                       phl_error *error);

int64_t phl_batch_scratch_size(const phl_gram_sums *sums, int64_t row_count);
