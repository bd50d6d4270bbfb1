/* The random halves of the training samples, whose refits test what a model has found. Each takes
 * the independent groups whole, if there are several. */
#pragma once

#include "fit/problem.h"

/* A tall regression deals its groups into at most this many pools, and each half takes half of
 * those at random. Its refits then need one Gram matrix a pool, however many they are. */
enum { PHL_MOST_POOLS = 8 };

/* A seeded half, which holds every class. The caller frees the list, even after a failure. */
bool phl_half_rows(const phl_problem *problem, int64_t index, phl_row_list *half, phl_error *error);

/* Sets the entry of each training sample in `pools` to one bit, that of its pool. */
bool phl_deal_pools(const phl_problem *problem, uint8_t *pools, int *pool_count, phl_error *error);

/* The bits of a half's pools. */
uint8_t phl_pools_of_half(const phl_problem *problem, int pool_count, int64_t index);
