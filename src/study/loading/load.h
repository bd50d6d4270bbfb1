/* Reads one sample, and prepares it for its filtration. */
#pragma once

#include "study/loading/loaded_sample.h"

/* The caller frees `loaded`, even after a failure. */
bool phl_load_sample(phl_loader *loader, int64_t sample, phl_loaded_sample *loaded,
                     phl_error *error);

/* Its first and last steps, which read nothing. `inside` counts a grid's voxels inside the mask. */
bool phl_start_loading(const phl_diagram_config *config, int64_t sample, phl_loaded_sample *loaded,
                       phl_error *error);
void phl_finish_loading(const phl_diagram_config *config, int64_t inside,
                        phl_loaded_sample *loaded);
