/* The diagram of a field that lies in memory, by bricks. Each brick fits the processor's cache. */
#pragma once

#include "cubical/filtration/field.h"

bool phl_bricks_are_faster(const phl_grid *grid, const phl_cubical_options *options);

/* The expected bytes of the bricks in hand and of their remainders; 0 for a bad request. */
int64_t phl_bricks_memory(const phl_grid *grid, const phl_cubical_options *options);

/* May release the field's values. The caller frees the diagram, after a failure too. */
bool phl_pair_by_bricks(phl_field *field, const phl_cubical_options *options, phl_diagram *diagram,
                        phl_error *error);
