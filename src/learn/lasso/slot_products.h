/* Products of scattered slots of a column cache with a few vectors. Unlike BLAS, they need no copy
 * of the columns, which for so few vectors would cost as much as the arithmetic. */
#pragma once

#include "learn/lasso/column_cache.h"

/* products[i·stride + j] = vector i · the column in slots[j], over this rank's rows. The vectors
 * lie one after the other. */
void phl_slot_products(const phl_column_cache *cache, const int64_t *slots, int64_t slot_count,
                       int64_t vector_count, const double *vectors, double *products,
                       int64_t stride);
