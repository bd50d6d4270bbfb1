/* What the model makes of all its samples. Every rank holds the same. */
#pragma once

#include "explain/survey.h"
#include "study/explain/dossier.h"

typedef struct phl_findings {
    phl_regions regions; /* ranked; only rank 0 has their census */
    phl_survey survey;
} phl_findings;

/* Collective. The caller frees `findings`, even after a failure. */
bool phl_findings_gather(const phl_dossier *dossier, phl_findings *findings, phl_error *error);
void phl_findings_free(phl_findings *findings);
