#pragma once

enum { PHL_QUANTILE_COUNT = 9 };

typedef struct phl_grey_statistics {
    double mean, deviation; /* the standard deviation divides by the count */
    /* At 1, 5, 10, 25, 50, 75, 90, 95 and 99%, interpolated linearly between the sorted values. */
    double quantiles[PHL_QUANTILE_COUNT];
} phl_grey_statistics;
