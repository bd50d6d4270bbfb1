/* The two halves of phl_specimen_load. */
#pragma once

#include "study/samples/specimen.h"

bool phl_load_grid(phl_loader *loader, phl_specimen *specimen, phl_error *error);
bool phl_load_cloud(phl_loader *loader, phl_specimen *specimen, phl_error *error);

/* The options that follow from the settings alone. */
phl_cubical_options phl_cubical_options_for(const phl_recipe *recipe, int threads);
phl_simplicial_options phl_simplicial_options_for(const phl_recipe *recipe, int threads);

/* Adds a clause to the specimen's note. */
void phl_specimen_note(phl_specimen *specimen, const char *format, ...) PHL_PRINTF(2);
