#include "descriptors/moments.h"

#include <math.h>

#include "base/memory.h"

enum { RANKS = PHL_WANTED_RANKS, BYTE_VALUES = 256 };

static const double levels[PHL_QUANTILE_COUNT] = {0.01, 0.05, 0.1,  0.25, 0.5,
                                                  0.75, 0.9,  0.95, 0.99};

int64_t phl_read_counted(const phl_grid *grid, const uint8_t *mask, phl_simd simd,
                         bool has_infinities, int64_t first, double values[PHL_RUN]) {
    int64_t count = PHL_MIN(PHL_RUN, phl_grid_voxel_count(grid) - first);
    phl_values_read(grid, simd, first, count, values);
    if (mask == NULL && !has_infinities) {
        return count;
    }
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++) {
        values[kept] = values[i];
        kept += (mask == NULL || mask[first + i]) && isfinite(values[i]);
    }
    return kept;
}

void phl_wanted_ranks(int64_t count, int64_t ranks[RANKS]) {
    for (int i = 0; i < RANKS; i++) {
        ranks[i] = PHL_MIN((int64_t)(levels[i / 2] * (double)(count - 1)) + i % 2, count - 1);
    }
}

void phl_interpolate_quantiles(int64_t count, const double at_ranks[RANKS], double *quantiles) {
    for (int64_t i = 0; i < PHL_QUANTILE_COUNT; i++) {
        double place = levels[i] * (double)(count - 1);
        quantiles[i] =
            at_ranks[2 * i] + (place - floor(place)) * (at_ranks[2 * i + 1] - at_ranks[2 * i]);
    }
}

void phl_locate_ranks(const int64_t *counts, int64_t ranks[RANKS], int bins[RANKS]) {
    int bin = 0;
    int64_t below = 0;
    for (int i = 0; i < RANKS; i++) {
        while (below > ranks[i]) {
            below -= counts[--bin];
        }
        while (below + counts[bin] <= ranks[i]) {
            below += counts[bin++];
        }
        bins[i] = bin;
        ranks[i] -= below;
    }
}

phl_grey_statistics phl_no_grey_statistics(void) {
    phl_grey_statistics statistics = {.mean = NAN, .deviation = NAN};
    for (int i = 0; i < PHL_QUANTILE_COUNT; i++) {
        statistics.quantiles[i] = NAN;
    }
    return statistics;
}

void phl_describe_byte_counts(const int64_t *counts, phl_grey_statistics *statistics) {
    int64_t count = 0;
    int64_t sum = 0;
    for (int value = 0; value < BYTE_VALUES; value++) {
        count += counts[value];
        sum += counts[value] * value;
    }
    if (count == 0) {
        return;
    }
    double mean = (double)sum / (double)count;
    double squares = 0;
    for (int value = 0; value < BYTE_VALUES; value++) {
        squares += (double)counts[value] * (value - mean) * (value - mean);
    }
    *statistics = (phl_grey_statistics){.mean = mean, .deviation = sqrt(squares / (double)count)};
    int64_t ranks[RANKS];
    int bins[RANKS];
    double at_ranks[RANKS];
    phl_wanted_ranks(count, ranks);
    phl_locate_ranks(counts, ranks, bins);
    for (int i = 0; i < RANKS; i++) {
        at_ranks[i] = bins[i];
    }
    phl_interpolate_quantiles(count, at_ranks, statistics->quantiles);
}
