/* The sections of the report and their files, shared among ranks and threads. */
#pragma once

#include "explain/typical.h"
#include "study/explain/findings.h"

/* Writes this rank's share into `staging`, and appends its JSON to `data`. The ranks' texts, joined
 * in order and followed by "]}", are the report's data. */
bool phl_write_sections(const phl_dossier *dossier, const phl_findings *findings,
                        const phl_picks *picks, const char *staging, phl_buffer *data,
                        phl_error *error);
