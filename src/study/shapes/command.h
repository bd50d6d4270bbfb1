/* The work of `phlin shapes`. */
#pragma once

#include "base/pair_source.h"
#include "study/loading/loaded_sample.h"

/* Refuses, before anything is computed, what has no shapes or does not suit the output's format. */
bool phl_check_shape_request(const phl_diagram_config *config, const char *path, phl_error *error);

/* Traces the pairs that the settings choose, and writes their table and their shapes. */
bool phl_write_shapes(const phl_diagram_config *config, const phl_loaded_sample *loaded,
                      const phl_diagram *diagram, const phl_pair_table *pairs, phl_error *error);

/* The same for a grid whose pairs are read in chunks. It loads the sample if that fits in memory,
 * and otherwise reads windows of it, which may need a file in `scratch_folder`. */
bool phl_write_large_shapes(const phl_diagram_config *config, int64_t sample,
                            const phl_pair_source *pairs, const char *scratch_folder,
                            phl_error *error);
