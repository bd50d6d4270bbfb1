/* Which blocks of a scan share voxels. */
#pragma once

#include "phlin/learn.h"
#include "store/sample_table.h"

/* Sets touched[i] to whether candidate i overlaps one of `blocks` other than itself. Both lists
 * have their indices spelt out. */
bool phl_mark_overlaps(const phl_sample_table *table, phl_rows candidates, phl_rows blocks,
                       bool *touched, phl_error *error);
