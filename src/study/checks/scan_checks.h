/* Doubts about the values of whole scans, each by itself and beside the others. A block may lack a
 * phase or lie outside the mask, so the blocks of a scan are judged together. */
#pragma once

#include "study/checks/log_summary.h"
#include "study/loading/loaded_sample.h"

/* Adds a sample to what is known of the scans. Consecutive blocks of one scan take no more room. */
void phl_add_to_scans(const phl_diagram_config *config, int64_t sample, const phl_profile *profile,
                      phl_buffer *scans);

/* `scans` is what all ranks have added, and `known` says which samples of the catalogue those were.
 */
bool phl_check_scans(const phl_diagram_config *config, phl_buffer *scans, const bool *known,
                     phl_log_summary *summary, phl_error *error);
