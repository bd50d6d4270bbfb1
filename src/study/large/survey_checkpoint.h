/* The checkpoint of a sample's survey, which also tells a later run the edge of the bricks. */
#pragma once

#include "study/large/budget.h"

/* Collective. Makes the layout, and surveys the sample unless an earlier run has. Sets `is_new`
 * unless that run had the same bricks, and adds the time of saving to `seconds`. Free `layout`
 * even after a failure. */
bool phl_survey_once(const phl_comm *comm, const phl_large_task *task, const char *folder,
                     phl_digest key, phl_slab_layout *layout, bool *is_new, double *seconds,
                     phl_error *error);
