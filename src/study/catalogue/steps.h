/* The steps of phl_catalogue_build, in their order. */
#pragma once

#include "study/catalogue/shard.h"

/* Lists the distinct files that the sheet names or, without a sheet, the inputs themselves. Sets a
 * new array with each row's source, which the caller frees. */
bool phl_list_sources(const phl_settings *settings, const char *const *inputs,
                      phl_catalogue *catalogue, int64_t **source_of_row, phl_error *error);

/* Collective. Sets the info of each source that is needed here, or its error. Without a journal it
 * hashes no file. */
bool phl_inspect_sources(const phl_comm *comm, const phl_settings *settings, phl_journal *journal,
                         const phl_need *needs, phl_catalogue *catalogue, phl_error *error);

/* Collective, for a shard. Sets the info of all sources from their headers, so that the shards
 * agree on the samples and on what the settings leave open. One shard reads them for all. */
bool phl_share_headers(const phl_comm *comm, const phl_settings *settings, phl_journal *journal,
                       phl_catalogue *catalogue, phl_error *error);

/* Collective. Finds the frames of the long trajectories that are needed here, so that no thread or
 * shard has to read a whole file for its own. */
bool phl_index_frames(const phl_comm *comm, const phl_settings *settings, phl_journal *journal,
                      const phl_need *needs, phl_catalogue *catalogue, phl_error *error);

/* Makes the samples of each row, once the sources are inspected, in place of any earlier ones. */
bool phl_expand_rows(const phl_settings *settings, const int64_t *source_of_row, bool verbose,
                     phl_catalogue *catalogue, phl_error *error);
