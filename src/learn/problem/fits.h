/* Fills a phl_fits, one output after another, and turns its decisions into classes. */
#pragma once

#include "phlin/learn.h"

/* Has room for the gaps, and for `decision_count` decisions an output. The caller frees `fits`,
 * after a failure too. */
bool phl_fits_create(int64_t count, int64_t output_count, int64_t decision_count, phl_fits *fits,
                     phl_error *error);

/* Adds room for zeroed coefficients and intercepts. */
bool phl_fits_add_weights(phl_fits *fits, int64_t column_count, int64_t covariate_count,
                          phl_error *error);

void phl_fits_note_gap(phl_fits *fits, int64_t fit, double gap);
void phl_fits_note_decisions(phl_fits *fits, int64_t fit, int64_t output, double offset,
                             const double *decisions, int64_t row_count);
