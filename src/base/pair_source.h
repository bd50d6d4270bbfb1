/* A diagram that is read a chunk at a time, since it may have billions of pairs. The chunks cut the
 * pairs of all degrees, taken one degree after another, into pieces of PHL_PAIRS_IN_CHUNK. */
#pragma once

#include "base/pair_table.h"

/* The journal keeps a record for each chunk, so this is part of its format. */
enum { PHL_PAIRS_IN_CHUNK = 1 << 17 };

typedef struct phl_pair_chunk {
    int64_t index;
    int64_t first[PHL_MAX_DEGREES]; /* the place of its first pair among those of each degree */
    phl_pair_table pairs;
    bool is_borrowed;
} phl_pair_chunk;

/* The first member of whatever else `read` needs. */
typedef struct phl_pair_source {
    int64_t counts[PHL_MAX_DEGREES];
    const phl_pair_table *whole; /* a diagram in memory, from which chunks borrow; or else NULL */
    /* Fills a chunk, whose table has its counts and room for its numbers. */
    bool (*read)(const struct phl_pair_source *source, phl_pair_chunk *chunk, phl_error *error);
} phl_pair_source;

phl_pair_source phl_source_of_table(const phl_pair_table *whole);

int64_t phl_pair_total(const phl_pair_source *source);

/* At least 1. */
int64_t phl_chunk_count(const phl_pair_source *source);

/* Free the chunk even after a failure. */
bool phl_read_chunk(const phl_pair_source *source, int64_t index, phl_pair_chunk *chunk,
                    phl_error *error);
void phl_pair_chunk_free(phl_pair_chunk *chunk);

/* These copy the pairs' numbers, but not their points. */
void phl_copy_pair_range(const phl_pair_columns *from, int64_t first, int64_t count,
                         const phl_pair_columns *to, int64_t place);
void phl_copy_pairs(const phl_pair_table *from, const int64_t places[PHL_MAX_DEGREES],
                    const phl_pair_table *to);
