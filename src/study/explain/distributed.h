/* The parts of an explanation that ranks and threads share. */
#pragma once

#include "explain/typical.h"
#include "study/explain/context.h"

/* Writes this rank's share of the report's sections into `staging`, and appends their JSON to
 * `data`. The ranks' texts, joined in order, are the report's data. Each of the `warnings` ends
 * with a zero byte. */
bool phl_write_sections(const phl_explain_context *context, const phl_picks *picks,
                        const char *staging, phl_buffer *data, phl_buffer *warnings,
                        phl_error *error);
