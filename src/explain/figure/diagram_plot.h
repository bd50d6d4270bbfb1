/* The figure of one diagram: a scatter plot, or for many pairs a density for each degree. */
#pragma once

#include "base/pair_source.h"
#include "explain/figure/diagram_axis.h"

typedef struct phl_diagram_figure {
    const char *title;
    const char *unit;           /* what births and deaths measure, or NULL */
    phl_axis_choice choices[2]; /* for births and deaths; any bins ask for a density */
} phl_diagram_figure;

/* Writes an SVG file, whole or not at all. Reads the chunks twice, in their order. */
bool phl_plot_diagram(const phl_pair_source *pairs, const phl_diagram_figure *figure,
                      const char *path, phl_error *error);
