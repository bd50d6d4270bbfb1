/* How much memory a sample takes. */
#pragma once

#include "study/samples/recipe.h"

/* The peak bytes that loading a sample and computing its diagram are expected to take. It reads
 * no values, and takes grey ones for pure noise. */
int64_t phl_specimen_memory(const phl_recipe *recipe, int64_t sample, int threads);

/* Lowers that estimate where a few blocks of a grey sample show that it is smoother than noise. */
bool phl_refine_memory(const phl_recipe *recipe, int64_t sample, int64_t *bytes, phl_error *error);
