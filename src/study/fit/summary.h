/* summary.json, and the few lines that a fit prints. */
#pragma once

#include <stdio.h>

#include "store/model_file.h"

typedef struct phl_fit_seconds {
    double diagrams, images, fit;
} phl_fit_seconds;

/* These are for one rank, and write `folder`/summary.json whole or not at all. */
bool phl_summary_write(const char *folder, const phl_model *model, phl_fit_seconds seconds,
                       phl_error *error);

/* Sets one entry of `seconds`. Does nothing where there is no summary. */
bool phl_summary_add_seconds(const char *folder, const char *stage, double seconds,
                             phl_error *error);

void phl_summary_print(FILE *stream, const phl_model *model);
