/* A sample's records in the journal: a summary with the sample's properties, each chunk of its
 * pairs, their points, its descriptors, and its profile with its notes and warnings. */
#pragma once

#include "base/pair_source.h"
#include "image/automatic.h"
#include "study/checks/review.h"

typedef struct phl_diagram_summary {
    int64_t counts[PHL_MAX_DEGREES];
    phl_pair_extent extents[PHL_MAX_DEGREES];
} phl_diagram_summary;

/* With all its chunks. */
bool phl_has_diagram(const phl_journal *journal, phl_digest key);

bool phl_record_diagram(phl_journal *journal, phl_digest key, const phl_loaded_sample *loaded,
                        const phl_pair_source *pairs, phl_error *error);

/* Appends to `properties`. */
bool phl_recall_summary(phl_journal *journal, phl_digest key, phl_diagram_summary *summary,
                        phl_buffer *properties, phl_error *error);

/* The points of a cloud's pairs, which phlin 0.1.0 did not keep. */
bool phl_has_points(const phl_journal *journal, phl_digest key);

/* For phl_read_chunk, in any order and on any thread. It must not be moved. */
typedef struct phl_recalled_diagram {
    phl_pair_source source;
    phl_journal *journal;
    phl_digest key;
    /* The diagram if it is one chunk, or its points are wanted, or an earlier version kept it as
     * one record. The caller frees it, even after a failure. */
    phl_pair_table whole;
} phl_recalled_diagram;

bool phl_recall_diagram(phl_journal *journal, phl_digest key, bool with_points,
                        phl_recalled_diagram *diagram, phl_error *error);

/* A profile does not depend on the degrees, so these three take the key of phl_sample_key. */
bool phl_has_profile(const phl_journal *journal, phl_digest sample_key);
bool phl_record_profile(phl_journal *journal, phl_digest sample_key,
                        const phl_loaded_sample *loaded, phl_error *error);
bool phl_recall_profile(phl_journal *journal, phl_digest sample_key, int64_t sample,
                        phl_review *review, phl_error *error);

/* Likewise. Recalling replaces the buffer's bytes. */
bool phl_has_descriptors(const phl_journal *journal, phl_digest sample_key);
bool phl_record_descriptors(phl_journal *journal, phl_digest sample_key,
                            const phl_buffer *descriptors, phl_error *error);
bool phl_recall_descriptors(phl_journal *journal, phl_digest sample_key, phl_buffer *descriptors,
                            phl_error *error);
