/* Tells from their names which images of a folder are the slices of one volume, and their order. */
#pragma once

#include "input/volume/reader.h"

bool phl_differ_only_in_numbers(const char *a, const char *b);

/* Reorders the volume's files after the folder itself: first the `slice_count` slices of the chosen
 * series and channel, then `stray_count` images that belong to no series, then the rest. */
bool phl_choose_slices(phl_volume *volume, int64_t *slice_count, int64_t *stray_count,
                       phl_error *error);
