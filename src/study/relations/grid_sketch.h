/* The sketch of a grid, from the values in its file, which are read a slab at a time. */
#pragma once

#include "study/loading/loaded_sample.h"
#include "study/relations/sketch_type.h"

/* Leaves the sample's files open in `loader`. */
bool phl_sketch_grid(phl_loader *loader, int64_t sample, phl_sketch *sketch, phl_error *error);
