/* Takes the final pairs out of a complex, which leaves its remainder. */
#pragma once

#include "cubical/bricks/complex.h"
#include "cubical/bricks/elimination.h"
#include "cubical/bricks/final_pairs.h"

/* Adds a square's boundary to the sum. A brick works its columns out only when they are asked for.
 */
typedef struct phl_column_source {
    bool (*add_column)(void *context, const phl_complex_saddle *square,
                       phl_elimination *elimination, phl_error *error);
    void *context;
} phl_column_source;

/* Uses up the complex, which the caller still frees. */
bool phl_reduce_complex(phl_complex *complex, phl_column_source source, phl_pair_buffer *pairs,
                        phl_remainder *remainder, phl_error *error);
