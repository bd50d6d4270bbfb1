#pragma once

#include "base/pair_table.h"

/* Draws all degrees of one diagram as an SVG file, whole or not at all. `unit` names what births
 * and deaths are measured in, such as "voxels", and may be NULL. */
bool phl_plot_diagram(const phl_pair_table *pairs, const char *title, const char *unit,
                      const char *path, phl_error *error);
