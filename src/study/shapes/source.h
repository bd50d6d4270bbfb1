#pragma once

#include "explain/shapes.h"
#include "study/loading/loaded_sample.h"

/* Sets the borrowed members of `source`, so that phl_trace_pairs can trace the pairs of
 * phl_sample_diagram in it. `config` is the one that the sample was loaded with. */
void phl_lend_sample(const phl_diagram_config *config, const phl_loaded_sample *loaded,
                     phl_view_diagram *source);

/* The cell of a sample of points, or NULL. */
const double (*phl_cell_of(const phl_loaded_sample *loaded))[3];

/* Fills the diagram of a grid of up to three axes from the positions of its pairs. */
bool phl_restore_voxels(const phl_loaded_sample *loaded, phl_view_diagram *source,
                        phl_error *error);
