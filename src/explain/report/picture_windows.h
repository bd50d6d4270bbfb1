#pragma once

#include "explain/sample_explanation.h"

/* For a grid without values, whose shapes are traced: sets the spans of the sample's `windows`, so
 * that they have about `most_voxels` at most. Those that no picture needs stay zeroed. */
bool phl_plan_picture_windows(phl_sample_explanation *sample, int64_t most_voxels,
                              phl_error *error);
