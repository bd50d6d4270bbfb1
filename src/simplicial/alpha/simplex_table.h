#pragma once

#include "simplicial/alpha/complex.h"

/* Adds a row of points and a centre for each of these simplices of one dimension. The table has
 * room for them. */
void phl_append_simplices(const phl_complex *complex, int dimension, const int32_t *simplices,
                          int64_t count, phl_simplices *table, int threads);
