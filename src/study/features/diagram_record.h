/* A sample's two records in the journal: a summary with the sample's properties, and its pairs. */
#pragma once

#include "image/automatic.h"
#include "study/samples/specimen.h"

typedef struct phl_diagram_summary {
    int64_t counts[PHL_MAX_DEGREES];
    phl_pair_extent extents[PHL_MAX_DEGREES];
} phl_diagram_summary;

bool phl_has_diagram(const phl_journal *journal, phl_digest key);

bool phl_record_diagram(phl_journal *journal, phl_digest key, const phl_specimen *specimen,
                        const phl_pair_table *pairs, phl_error *error);

/* Appends to `properties`. */
bool phl_recall_summary(phl_journal *journal, phl_digest key, phl_diagram_summary *summary,
                        phl_buffer *properties, phl_error *error);

/* The caller frees `pairs`. */
bool phl_recall_pairs(phl_journal *journal, phl_digest key, phl_pair_table *pairs,
                      phl_error *error);
