/* One pass over the feature matrix, for the terms of every decision and the effect of every region.
 * The rows are cut into chunks that depend on their number alone. Any process may take any chunks,
 * and leaves the others' entries zero, so the result is the same however the work is shared. */
#pragma once

#include "explain/regions.h"

typedef struct phl_survey {
    int64_t chunk_rows, chunk_count;
    int64_t term_count, moment_count;
    double *degree_terms; /* samples × outputs × blocks */
    double *moments; /* for each chunk and region: Σt, Σt² and Σt·decision of its term t */
    double *region_terms; /* of the row in hand */
} phl_survey;

/* The caller frees `survey`, even after a failure. */
bool phl_survey_create(const phl_subject *subject, const phl_regions *regions, phl_survey *survey,
                       phl_error *error);
void phl_survey_add_row(const phl_subject *subject, const phl_regions *regions, int64_t row,
                        const double *features, phl_survey *survey);

/* Sets each region's effect and correlation, once all rows are in. */
void phl_survey_conclude(const phl_subject *subject, const phl_survey *survey,
                         phl_regions *regions);
void phl_survey_free(phl_survey *survey);
