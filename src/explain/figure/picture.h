/* A sample with its important pairs drawn on it. Each picture is a whole SVG document, in which a
 * group of class `pair` holds all that is drawn for one highlight. */
#pragma once

#include "explain/exhibit.h"
#include "explain/figure/plot.h"

enum { PHL_WHOLE_PLANE = -1, PHL_PICTURE_SIDE = 400 };

/* A whole image, or the part of a volume's z slice that lies around the highlight `focus`. */
bool phl_draw_slice(phl_buffer *svg, const phl_exhibit *exhibit, int64_t focus, phl_error *error);

/* A cloud, or the shapes inside a volume. In three dimensions each element keeps its coordinates in
 * `data-xyz`, so that the report's script can turn the scene. */
bool phl_draw_scene(phl_buffer *svg, const phl_exhibit *exhibit, phl_error *error);

/* Begins a document whose plot has the same scale on both axes, unless that makes it too thin. */
phl_plot phl_picture_begin(phl_buffer *svg, const char *title, phl_axis x, phl_axis y);

/* Opens the group of one highlight, in the colour of its sign. */
void phl_picture_pair_group(phl_buffer *svg, const phl_exhibit *exhibit, int64_t pair);
