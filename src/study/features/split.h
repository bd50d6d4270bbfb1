#pragma once

#include "settings/settings.h"
#include "store/sample_table.h"

/* Decides each PHL_SPLIT_UNSET entry, from `test_fraction` and `seed`: stratified for classes,
 * keeping groups whole, and so that no training block overlaps a test block. */
bool phl_assign_split(phl_sample_table *table, const phl_settings *settings, phl_error *error);
