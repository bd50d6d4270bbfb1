/* The rows of a feature file have no inputs to compare, so they are compared themselves. */
#pragma once

#include "base/comm.h"
#include "model/feature_matrix.h"
#include "model/sample_table.h"

/* Collective. Where the file has neither groups nor blocks, makes a group of rows whose features,
 * covariates and target are all equal. */
bool phl_group_equal_rows(const phl_comm *comm, phl_sample_table *table,
                          const phl_feature_matrix *matrix, bool verbose, phl_error *error);

/* Repeated measurements differ in their target, and show only once the fit has read and hashed the
 * rows. Warns if many rows with equal hashes are in different groups. */
bool phl_warn_of_parted_rows(const phl_sample_table *table, int64_t cells, const uint64_t *hashes,
                             phl_error *error);
