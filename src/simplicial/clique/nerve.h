/* Čech persistence above three dimensions, from the complex itself. */
#pragma once

#include "phlin/simplicial.h"

/* For a checked cloud. The caller frees `diagram`, even after a failure. */
bool phl_nerve_diagram(const phl_cloud *cloud, const phl_simplicial_options *options,
                       phl_diagram *diagram, phl_error *error);
