/* Takes the final pairs out of a complex, which leaves its remainder. */
#pragma once

#include "cubical/bricks/complex.h"
#include "cubical/bricks/elimination.h"
#include "cubical/bricks/final_pairs.h"

/* A brick works its columns out only when they are asked for. `start`, which may be NULL, is called
 * once the merge trees have taken their rows and columns. `add_column` adds a square's to the sum.
 */
typedef struct phl_column_source {
    bool (*start)(void *context, const phl_morse_complex *complex, phl_error *error);
    bool (*add_column)(void *context, const phl_complex_saddle *square,
                       phl_elimination *elimination, phl_error *error);
    void *context;
} phl_column_source;

/* Uses up the complex, which the caller still frees. */
bool phl_reduce_complex(phl_morse_complex *complex, phl_column_source source,
                        phl_pair_buffer *pairs, phl_remainder *remainder, phl_error *error);
