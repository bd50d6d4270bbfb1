#pragma once

#include "phlin/cubical.h"

typedef enum phl_cubical_method {
    PHL_FASTER_METHOD,
    PHL_AS_A_WHOLE,
    PHL_BY_BRICKS
} phl_cubical_method;

/* As phl_cubical_diagram. All methods give the same bits, but bricks take at most three axes. */
bool phl_cubical_diagram_by(phl_cubical_method method, const phl_grid *grid,
                            const phl_cubical_options *options, phl_diagram *diagram,
                            phl_error *error);
