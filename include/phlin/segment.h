/* From stored values to foreground and background. */
#pragma once

#include "phlin/grid.h"

/* What values a scan holds. It is gathered block by block, so the scan need not fit in memory.
 * Starts zeroed. `mask` is NULL or a byte a voxel, here and below; voxels with 0 are left out. */
typedef struct phl_value_range {
    int distinct; /* 0, 1, 2, or 3 for more than two */
    double lowest, highest;
} phl_value_range;

PHL_API void phl_value_range_add(phl_value_range *range, const phl_grid *block,
                                 const uint8_t *mask);

/* Counts values for Otsu's threshold, over a range that covers every block to be added. */
typedef struct phl_histogram phl_histogram;

PHL_API bool phl_histogram_create(phl_type type, const phl_value_range *range,
                                  phl_histogram **histogram, phl_error *error);
PHL_API void phl_histogram_add(phl_histogram *histogram, const phl_grid *block,
                               const uint8_t *mask);
PHL_API double phl_histogram_otsu(const phl_histogram *histogram);
PHL_API void phl_histogram_free(phl_histogram *histogram);

/* Foreground is any of `phases` or, with none, what lies above `threshold`. */
typedef struct phl_segmentation {
    int phase_count;
    const double *phases;
    double threshold;
    bool invert;
} phl_segmentation;

/* Makes a PHL_UINT8 grid of ones and zeros, which the caller frees, and counts the ones. */
PHL_API bool phl_segment(const phl_grid *grid, const uint8_t *mask,
                         const phl_segmentation *segmentation, phl_grid *foreground,
                         int64_t *foreground_count, phl_error *error);
