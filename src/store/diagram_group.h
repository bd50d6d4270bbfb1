/* Writing the group /diagrams, where sample i owns offsets[i]:offsets[i + 1] of each degree. */
#pragma once

#include "base/pair_table.h"
#include "store/hdf5_file.h"

/* Writes the offsets, of which there are sample_count + 1, and reserves the columns. */
bool phl_diagrams_reserve(phl_hdf5 *file, int degree, int64_t sample_count, const int64_t *offsets);

/* Writes the pairs of consecutive samples, from the first one's offset. */
bool phl_diagrams_write(phl_hdf5 *file, int degree, int64_t offset, const phl_pair_table *samples,
                        int64_t sample_count);
