/* A sample with its important pairs drawn on it. Each picture is a whole SVG document, in which the
 * groups of class `pair` hold what is drawn for one highlight. */
#pragma once

#include "explain/figure/plot.h"
#include "explain/sample_explanation.h"

enum { PHL_WHOLE_PLANE = -1 };

/* A whole image, or the part of a slice of a volume that lies around the highlight `focus`. */
bool phl_draw_slice(phl_buffer *svg, const phl_sample_explanation *sample, int64_t focus,
                    phl_error *error);

/* The voxels that it draws, which a grid without values must have in its window of that plane. */
void phl_plan_slice(const phl_sample_explanation *sample, int64_t focus,
                    phl_layers spans[PHL_WINDOW_AXES]);

/* A cloud in one or two dimensions. */
bool phl_draw_flat_cloud(phl_buffer *svg, const phl_sample_explanation *sample, phl_error *error);
