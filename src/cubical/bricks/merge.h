#pragma once

#include "cubical/bricks/final_pairs.h"

/* As phl_merge_remainders, but leaves the last pairs in the buffer. */
bool phl_merge_parts(phl_pair_buffer *pairs, phl_remainder *parts, int count, phl_remainder *merged,
                     phl_error *error);
