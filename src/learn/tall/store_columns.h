/* Turns the cells of a row store into the columns that are fitted. Both calls are collective. */
#pragma once

#include "learn/tall/row_store.h"

/* Says which cells are the columns, and centres them. The arrays must outlive the store. */
bool phl_row_store_select(phl_row_store *store, phl_columns cells, const double *factors,
                          phl_error *error);

/* Replaces the columns by their principal components, if all ranks keep all of them. */
bool phl_row_store_rotate(phl_row_store *store, phl_error *error);
