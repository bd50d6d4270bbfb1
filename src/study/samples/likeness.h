#pragma once

#include "study/samples/recipe.h"

/* Warns of a file whose diagram cannot be compared with that of the first. */
void phl_warn_of_unlike_samples(const phl_recipe *recipe);
