/* The pairs of a bricked diagram as chunks, which must be read in their order. Reading the first
 * one starts over. */
#pragma once

#include "base/pair_source.h"
#include "study/large/large_diagram.h"

typedef struct phl_large_source {
    phl_pair_source source;
    const phl_large_diagram *diagram;

    /* The cursor of the degree in hand, its pairs, and how many of those are in chunks already. */
    phl_pair_cursor *cursor;
    phl_pair_columns pairs;
    int64_t taken;
} phl_large_source;

phl_large_source phl_large_source_of(const phl_large_diagram *diagram);
void phl_large_source_close(phl_large_source *source);
