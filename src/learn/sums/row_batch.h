/* Adds many rows to Gram matrices at once. Rows of the same sets are multiplied together, and only
 * once however many sets those are. A tile of every matrix stays in the cache while all rows add to
 * it. Unlike BLAS, this can leave a row out of the tiles in which it is nil, as most rows of
 * persistence images are in most tiles. */
#pragma once

#include "base/sort.h"
#include "learn/sums/gram_sums.h"

typedef struct phl_row_batch {
    const double *values; /* rows × the sums' order */
    int64_t count;
    const phl_keyed *rows; /* each one's sets and its place in `values`, sorted by the sets */
    phl_columns columns;   /* all others count as 0 */
    const double *nil;     /* for each of those, the size up to which a value may count as 0 */
} phl_row_batch;

/* `scratch` has room for phl_batch_scratch_size values. */
bool phl_add_row_batch(phl_gram_sums *sums, const phl_row_batch *batch, double *scratch,
                       phl_error *error);

int64_t phl_batch_scratch_size(const phl_gram_sums *sums, int64_t row_count);
