#pragma once

#include "simplicial/alpha/complex.h"

/* Gives each listed simplex the squared radius at which it enters the filtration. */
bool phl_set_alpha_values(phl_complex *complex, int threads, phl_error *error);
