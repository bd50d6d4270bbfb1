/* What the log says about the samples of a run, be they just loaded or known from the journal. */
#pragma once

#include "study/checks/log_summary.h"
#include "study/loading/loaded_sample.h"

typedef struct phl_review {
    const phl_diagram_config *config;
    double *sizes; /* one a sample of the catalogue, as the next; 0 for those not added */
    bool *known;
    phl_buffer scans;     /* for phl_check_scans */
    double foreground[2]; /* the samples that are segmented, and the sum of their fractions */
    phl_log_summary summary;
} phl_review;

/* The caller frees `review`, even after a failure. */
bool phl_review_create(const phl_diagram_config *config, phl_review *review, phl_error *error);

/* One thread at a time, and each sample on one rank only. */
void phl_review_add(phl_review *review, int64_t sample, const phl_profile *profile,
                    const char *note, const char *warning);

/* Collective. Gives every rank all sizes, and prints as phl_log_summary_print does. */
bool phl_review_report(const phl_comm *comm, phl_review *review, phl_buffer *printed,
                       phl_error *error);

/* Names the filtration and why it was chosen, unless that is in `printed`. */
void phl_note_filtration(const phl_diagram_config *config, phl_buffer *printed);

void phl_review_free(phl_review *review);

/* Names the bad samples on standard error, and fails if there are any, unless `skip_bad`. */
bool phl_report_sample_errors(const phl_diagram_config *config, char *const *errors,
                              phl_error *error);
