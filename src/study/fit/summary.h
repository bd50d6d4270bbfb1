/* summary.json, and the few lines that a fit prints. All are for one rank. */
#pragma once

#include <stdio.h>

#include "store/model_file.h"

typedef struct phl_fit_seconds {
    double diagrams, images, fit;
} phl_fit_seconds;

bool phl_summary_write(FILE *stream, const phl_model *model, phl_fit_seconds seconds,
                       phl_error *error);

/* Whether `folder` has a summary of this very model. */
bool phl_summary_is_current(const char *folder, const phl_model *model);

/* Sets one entry of `seconds` in `folder`'s summary. Does nothing where there is no summary. */
bool phl_summary_add_seconds(const char *folder, const char *stage, double seconds,
                             phl_error *error);

void phl_summary_print(FILE *stream, const phl_model *model);
