/* What the statistics of a grid in memory and of one in parts share, so that their bits agree. Sums
 * are taken over runs of PHL_RUN voxels, which are then added in order. */
#pragma once

#include "cubical/values.h"
#include "descriptors/grey_statistics.h"

enum { PHL_WANTED_RANKS = 2 * PHL_QUANTILE_COUNT };

typedef struct phl_run_totals {
    int64_t count;
    double lowest, highest, sum, squares;
} phl_run_totals;

/* Reads the run that starts at `first`, and gives the number of values that count. */
int64_t phl_read_counted(const phl_grid *grid, const uint8_t *mask, phl_simd simd,
                         bool has_infinities, int64_t first, double values[PHL_RUN]);

/* Of the differences from `centre`. */
PHL_INLINE void phl_sum_powers(const double *values, int64_t count, double centre,
                               phl_run_totals *totals) {
    enum { LANES = 8 };
    double sums[LANES] = {0};
    double squares[LANES] = {0};
    int64_t whole = count - count % LANES;
    for (int64_t first = 0; first < whole; first += LANES) {
#pragma omp simd
        for (int i = 0; i < LANES; i++) {
            sums[i] += values[first + i] - centre;
            squares[i] += (values[first + i] - centre) * (values[first + i] - centre);
        }
    }
    for (int64_t i = whole; i < count; i++) {
        sums[0] += values[i] - centre;
        squares[0] += (values[i] - centre) * (values[i] - centre);
    }
    totals->sum = totals->squares = 0;
    for (int i = 0; i < LANES; i++) {
        totals->sum += sums[i];
        totals->squares += squares[i];
    }
}

/* The two sorted values that each quantile lies between. */
void phl_wanted_ranks(int64_t count, int64_t ranks[PHL_WANTED_RANKS]);

/* Finds each rank's bin, and makes it a rank within that bin. */
void phl_locate_ranks(const int64_t *counts, int64_t ranks[PHL_WANTED_RANKS],
                      int bins[PHL_WANTED_RANKS]);
void phl_interpolate_quantiles(int64_t count, const double at_ranks[PHL_WANTED_RANKS],
                               double *quantiles);

phl_grey_statistics phl_no_grey_statistics(void);

/* From the count of each of the 256 values. Without any, it leaves `statistics` alone. */
void phl_describe_byte_counts(const int64_t *counts, phl_grey_statistics *statistics);
