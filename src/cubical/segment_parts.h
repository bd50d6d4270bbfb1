/* Joins what several ranks have gathered from their parts of one scan. */
#pragma once

#include "base/comm.h"
#include "phlin/segment.h"

void phl_merge_ranges(phl_value_range *range, const phl_value_range *other);

/* Collective. Every rank gets the sum of the counts. */
bool phl_share_histogram(phl_histogram *histogram, const phl_comm *comm, phl_error *error);
