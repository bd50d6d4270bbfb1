/* The blocks of a study's feature rows, chosen from the settings and the training samples. */
#pragma once

#include "image/layout.h"
#include "study/relations/row_samples.h"

/* Of each degree that has one. Its blocks by species each take a part of that mesh. */
typedef struct phl_view_images {
    phl_image_options degree[PHL_MAX_DEGREES];
} phl_view_images;

/* One degree's image as far as the settings say, with NaN and 0 bins for the rest. */
phl_image_options phl_given_image(const phl_settings *settings, int degree);

/* Distances are known no better than to a voxel. 0 for other values. */
double phl_step_of_values(const phl_diagram_config *config);

/* Collective. Sets an entry of `images` for each view. The caller frees `layout`, even after a
 * failure. */
bool phl_choose_blocks(const phl_row_samples *rows, phl_view_images *images,
                       phl_feature_layout *layout, phl_error *error);
