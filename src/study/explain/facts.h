#pragma once

#include "study/explain/dossier.h"

/* The scores, the counts, the grid search and the settings, as the report takes them. The caller
 * owns the value; NULL with `error` set. */
json_t *phl_report_facts(const phl_dossier *dossier, phl_error *error);
