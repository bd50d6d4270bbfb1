/* The few pairs of a grid's diagram among which phl_select_pairs finds the same as among all. */
#pragma once

#include "explain/sample_explanation.h"
#include "explain/shortlist.h"

typedef struct phl_candidates {
    phl_sample_explanation *sample;
    int view; /* the first of those that share the diagram */
    bool by_region;
    phl_shortlist list;
} phl_candidates;

/* A selection by region keeps at most `most_in_regions` pairs. Finish even after a failure. */
bool phl_candidates_start(phl_sample_explanation *sample, int view, phl_selection selection,
                          int64_t most_in_regions, phl_candidates *candidates, phl_error *error);

/* Takes the chunks in their order, with their positions. `context` is the candidates. */
bool phl_add_candidates(void *context, const phl_pair_chunk *chunk, phl_error *error);

/* If `complete`, sets the pairs of the sample's diagram, and counts those that it leaves out. */
bool phl_candidates_finish(phl_candidates *candidates, bool complete, phl_error *error);
