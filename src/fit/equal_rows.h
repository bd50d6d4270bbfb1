/* The rows of a feature file have no inputs to compare, so they are compared themselves. */
#pragma once

#include "base/comm.h"
#include "model/feature_matrix.h"
#include "model/sample_table.h"

/* Collective. Where the file has neither groups nor blocks, makes a group of rows whose features,
 * covariates and target are all equal. */
bool phl_group_equal_rows(const phl_comm *comm, phl_sample_table *table,
                          const phl_feature_matrix *matrix, bool verbose, phl_error *error);
