/* One axis of a distance transform on one line, in linear time, by lower envelopes. */
#pragma once

#include <math.h>

#include "phlin/cubical.h"

/* The distance through a voxel that lies `length` away along the axis, and `cost` away from the
 * other phase along the earlier axes. Euclidean distances are squared. */
static inline double phl_offer(phl_metric metric, double cost, double length) {
    if (metric == PHL_CHEBYSHEV) {
        return cost > length ? cost : length;
    }
    return cost + (metric == PHL_EUCLIDEAN ? length * length : length);
}

/* Each array has room for a line. */
typedef struct phl_envelope_scratch {
    double *costs, *best;
    int64_t *sources;
} phl_envelope_scratch;

/* Gives each signed value the least offer of the line. */
void phl_spread_line(double *values, int64_t length, phl_metric metric, double step,
                     phl_envelope_scratch scratch);
