#pragma once

#include "input/text/table.h"

/* Finds the columns that the header names x, y and z, and returns how many there are: 0, 2 or 3. */
int phl_find_axis_columns(const phl_table *table, int64_t columns[3]);
