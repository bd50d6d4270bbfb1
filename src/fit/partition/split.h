/* The test set. */
#pragma once

#include "model/sample_table.h"
#include "settings/settings.h"

/* Decides each PHL_SPLIT_UNSET entry, from `test_fraction` and `seed`: stratified for classes,
 * keeping groups whole, and so that no training sample overlaps or neighbours a test sample. */
bool phl_assign_split(phl_sample_table *table, const phl_settings *settings, bool verbose,
                      phl_error *error);
