/* Values on a mesh, as coloured vector cells with a colour bar. */
#pragma once

#include "explain/figure/plot.h"

/* A diverging scale is white half way, and a sequential one at `low`. */
typedef struct phl_colour_scale {
    double low, high;
    bool diverging;
    const char *label;
} phl_colour_scale;

enum { PHL_COLOUR_BAR_ROOM = 100 };

/* From minus to plus the largest magnitude among the values. */
phl_colour_scale phl_diverging_scale(const double *values, int64_t count, const char *label);

/* Fills the plot with values[row][column]. NaN is drawn in grey. */
void phl_plot_heatmap(const phl_plot *plot, int64_t columns, int64_t rows, const double *values,
                      const phl_colour_scale *scale);

/* To the right of the plot. */
void phl_plot_colour_bar(const phl_plot *plot, const phl_colour_scale *scale);

/* Which cells of a mesh belong to some set. Asked only about cells of the mesh. */
typedef bool phl_cell_test(const void *context, int64_t column, int64_t row);

typedef struct phl_cell_set {
    int64_t first[2], end[2]; /* columns and rows that hold all of the set */
    phl_cell_test *holds;
    const void *context;
} phl_cell_set;

/* Path data, in cells: rectangles to fill, or the set's border to stroke. */
void phl_svg_cell_area(phl_buffer *svg, const phl_cell_set *set);
void phl_svg_cell_border(phl_buffer *svg, const phl_cell_set *set);
