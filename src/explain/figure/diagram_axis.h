/* The ranges and the bins of a plotted diagram. */
#pragma once

#include "base/pair_source.h"
#include "explain/figure/plot.h"

enum { PHL_MOST_PLOT_BINS = 2048 };

typedef struct phl_axis_choice {
    const double *range; /* low and high, or NULL to choose */
    int64_t bins;        /* 0 to choose */
} phl_axis_choice;

/* The bins cover the axis, and may reach beyond its ends. */
typedef struct phl_binned_axis {
    phl_plot_axis axis;
    double first_edge, width;
    int64_t bins;
} phl_binned_axis;

/* What lies beyond an axis is drawn at its end. */
static inline double phl_clamped(const phl_plot_axis *axis, double value) {
    return value < axis->low ? axis->low : value > axis->high ? axis->high : value;
}

/* Lays out births and deaths for the pairs of `count` degrees. Automatic ranges are usually
 * alike for both. They leave out a few values that lie more than `reach` times the span of the
 * others from them. */
bool phl_choose_diagram_axes(const phl_pair_columns *degrees, int count, double reach,
                             const phl_axis_choice choices[2], phl_binned_axis axes[2],
                             phl_error *error);

/* Enough of a diagram to choose its axes: all pairs of a small degree, and of a large one an even
 * selection and the extremes. The caller frees `selection`. */
bool phl_select_for_axes(const phl_pair_source *source, phl_pair_table *selection,
                         phl_error *error);
