/* Sorted pairs in few bytes. Each column of a block loses its least value and the low bits that all
 * its values share, and is packed at the width that remains (frame-of-reference coding). */
#pragma once

#include "cubical/bricks/bricks.h"

enum { PHL_BLOCK_PAIRS = 2048, PHL_MOST_BLOCK_BYTES = 128 + PHL_BLOCK_PAIRS * 32 };

/* Packs 1 to PHL_BLOCK_PAIRS pairs, and returns the size, which is a multiple of 8. */
int64_t phl_pack_pairs(const phl_ordered_pair *pairs, int64_t count, uint64_t *words);

/* Needs the count that was packed. It may read one word more than the block has. */
void phl_unpack_pairs(const uint64_t *words, int64_t count, phl_ordered_pair *pairs);
