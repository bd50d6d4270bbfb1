/* Splits a grid into foreground and background. The automatic threshold maximises the variance
 * between the two classes of a histogram, after Otsu (1979); floats are binned first. */
#include "phlin/segment.h"

#include <math.h>

#include "base/memory.h"
#include "cubical/segment_parts.h"
#include "cubical/values.h"

static void range_add_value(phl_value_range *range, double value) {
    if (range->distinct == 0) {
        *range = (phl_value_range){1, value, value};
    } else if (value != range->lowest && value != range->highest) {
        range->distinct = PHL_MIN(range->distinct + 1, 3);
        range->lowest = PHL_MIN(range->lowest, value);
        range->highest = PHL_MAX(range->highest, value);
    }
}

void phl_merge_ranges(phl_value_range *range, const phl_value_range *other) {
    if (other->distinct > 0) {
        range_add_value(range, other->lowest);
        range_add_value(range, other->highest);
        range->distinct = PHL_MAX(range->distinct, other->distinct);
    }
}

/* Most scans are bytes, which these loops take a vector at a time. */
static void range_add_bytes(phl_value_range *range, const uint8_t *bytes, int64_t count) {
    uint8_t lowest = UINT8_MAX, highest = 0, between = 0;
    for (int64_t i = 0; i < count; i++) {
        lowest = PHL_MIN(lowest, bytes[i]);
        highest = PHL_MAX(highest, bytes[i]);
    }
    for (int64_t i = 0; i < count; i++) {
        between |= (bytes[i] != lowest) & (bytes[i] != highest);
    }
    range_add_value(range, lowest);
    range_add_value(range, highest);
    range->distinct = between ? 3 : range->distinct;
}

void phl_value_range_add(phl_value_range *range, const phl_grid *block, const uint8_t *mask) {
    phl_simd simd = phl_cpu_simd();
    int64_t voxels = phl_grid_voxel_count(block);
    for (int64_t first = 0; first < voxels; first += PHL_RUN) {
        int64_t count = PHL_MIN(PHL_RUN, voxels - first);
        if (block->type == PHL_UINT8 && mask == NULL) {
            range_add_bytes(range, (const uint8_t *)block->values + first, count);
            continue;
        }
        double values[PHL_RUN];
        phl_values_read(block, simd, first, count, values);
        phl_value_range seen = *range;
        for (int64_t i = 0; i < count; i++) {
            if ((mask == NULL || mask[first + i] != 0) && !isnan(values[i])) {
                range_add_value(&seen, values[i]);
            }
        }
        *range = seen;
    }
}

enum { REAL_BINS = 256, MOST_WHOLE_BINS = 1 << 24 };

struct phl_histogram {
    double lowest, highest;
    bool bin_per_value;
    int64_t bin_count;
    int64_t counts[];
};

bool phl_histogram_create(phl_type type, const phl_value_range *range, phl_histogram **histogram,
                          phl_error *error) {
    *histogram = NULL;
    double span = range->highest - range->lowest;
    if (!isfinite(span)) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "Otsu's threshold needs finite values, but they run from %g to %g",
                        range->lowest, range->highest);
    }
    bool bin_per_value = span == 0 || (!phl_type_is_real(type) && span < MOST_WHOLE_BINS);
    int64_t bin_count = bin_per_value ? (int64_t)span + 1 : REAL_BINS;
    *histogram =
        phl_allocate_zeroed(1, sizeof(phl_histogram) + (size_t)bin_count * sizeof(int64_t), error);
    if (*histogram == NULL) {
        return false;
    }
    **histogram = (phl_histogram){range->lowest, range->highest, bin_per_value, bin_count};
    return true;
}

static double bin_width(const phl_histogram *histogram) {
    return histogram->bin_per_value ? 1 : (histogram->highest - histogram->lowest) / REAL_BINS;
}

void phl_histogram_add(phl_histogram *histogram, const phl_grid *block, const uint8_t *mask) {
    phl_simd simd = phl_cpu_simd();
    double lowest = histogram->lowest, width = bin_width(histogram);
    double last = (double)(histogram->bin_count - 1);
    int64_t voxels = phl_grid_voxel_count(block);
    for (int64_t first = 0; first < voxels; first += PHL_RUN) {
        int64_t count = PHL_MIN(PHL_RUN, voxels - first);
        double values[PHL_RUN];
        phl_values_read(block, simd, first, count, values);
        for (int64_t i = 0; i < count; i++) {
            double bin = (values[i] - lowest) / width;
            if ((mask == NULL || mask[first + i] != 0) && bin >= 0) {
                histogram->counts[(int64_t)PHL_MIN(bin, last)]++;
            }
        }
    }
}

bool phl_share_histogram(phl_histogram *histogram, const phl_comm *comm, phl_error *error) {
    return phl_comm_allreduce(comm, histogram->counts, histogram->bin_count, PHL_SUM_INTEGERS,
                              error);
}

double phl_histogram_otsu(const phl_histogram *histogram) {
    double count = 0, sum = 0;
    for (int64_t bin = 0; bin < histogram->bin_count; bin++) {
        count += (double)histogram->counts[bin];
        sum += (double)histogram->counts[bin] * (double)bin;
    }
    double count_below = 0, sum_below = 0, best_variance = 0;
    int64_t best_bin = 0;
    for (int64_t bin = 0; bin < histogram->bin_count; bin++) {
        count_below += (double)histogram->counts[bin];
        sum_below += (double)histogram->counts[bin] * (double)bin;
        double count_above = count - count_below;
        if (count_below > 0 && count_above > 0) {
            double gap = (sum - sum_below) / count_above - sum_below / count_below;
            double variance = count_below * count_above * gap * gap;
            if (variance > best_variance) {
                best_variance = variance;
                best_bin = bin;
            }
        }
    }
    double centre = (double)best_bin + (histogram->bin_per_value ? 0 : 0.5);
    return histogram->lowest + centre * bin_width(histogram);
}

void phl_histogram_free(phl_histogram *histogram) {
    free(histogram);
}

/* A user who writes 0.1 for a grid of floats means the float that prints so. */
static double as_stored(double number, phl_type type) {
    return type == PHL_FLOAT32 ? (float)number : number;
}

PHL_INLINE void classify_values(const phl_grid *grid, phl_simd simd, const phl_segmentation *rule,
                                int64_t first, int64_t count, uint8_t *restrict chosen) {
    double values[PHL_RUN];
    phl_values_read(grid, simd, first, count, values);
    double threshold = rule->phase_count > 0 ? INFINITY : as_stored(rule->threshold, grid->type);
    for (int64_t i = 0; i < count; i++) {
        chosen[i] = values[i] > threshold;
    }
    for (int phase = 0; phase < rule->phase_count; phase++) {
        double value = as_stored(rule->phases[phase], grid->type);
        for (int64_t i = 0; i < count; i++) {
            chosen[i] |= values[i] == value;
        }
    }
}

PHL_INLINE void classify_bytes(const uint8_t *bytes, const phl_segmentation *rule, int64_t count,
                               uint8_t *restrict chosen) {
    bool above = rule->phase_count == 0 && rule->threshold < UINT8_MAX;
    uint8_t least = above && rule->threshold >= 0 ? (uint8_t)(floor(rule->threshold) + 1) : 0;
    for (int64_t i = 0; i < count; i++) {
        chosen[i] = above & (bytes[i] >= least);
    }
    for (int phase = 0; phase < rule->phase_count; phase++) {
        double value = rule->phases[phase];
        if (value >= 0 && value <= UINT8_MAX && value == floor(value)) {
            uint8_t byte = (uint8_t)value;
            for (int64_t i = 0; i < count; i++) {
                chosen[i] |= bytes[i] == byte;
            }
        }
    }
}

/* Applies `invert` and the mask to a run, and counts its ones. */
PHL_INLINE int finish_run(uint8_t *restrict chosen, const uint8_t *mask, bool invert,
                          int64_t count) {
    uint16_t ones = 0;
    for (int64_t i = 0; i < count; i++) {
        chosen[i] = (chosen[i] ^ invert) & (mask == NULL || mask[i] != 0);
        ones += chosen[i];
    }
    return ones;
}

PHL_INLINE void segment(const phl_grid *grid, const uint8_t *mask, const phl_segmentation *rule,
                        phl_simd simd, uint8_t *foreground, int64_t *ones) {
    int64_t voxels = phl_grid_voxel_count(grid);
    for (int64_t first = 0; first < voxels; first += PHL_RUN) {
        int64_t count = PHL_MIN(PHL_RUN, voxels - first);
        if (grid->type == PHL_UINT8) {
            classify_bytes((const uint8_t *)grid->values + first, rule, count, foreground + first);
        } else {
            classify_values(grid, simd, rule, first, count, foreground + first);
        }
        *ones +=
            finish_run(foreground + first, mask == NULL ? NULL : mask + first, rule->invert, count);
    }
}

PHL_SIMD_VERSIONS(segment,
                  (const phl_grid *grid, const uint8_t *mask, const phl_segmentation *rule,
                   phl_simd simd, uint8_t *foreground, int64_t *ones),
                  (grid, mask, rule, simd, foreground, ones));

bool phl_segment(const phl_grid *grid, const uint8_t *mask, const phl_segmentation *segmentation,
                 phl_grid *foreground, int64_t *foreground_count, phl_error *error) {
    *foreground = (phl_grid){0};
    *foreground_count = 0;
    if (!phl_values_check(grid, mask, 1, error) ||
        !phl_grid_create(foreground, grid->dimension, grid->size, PHL_UINT8, error)) {
        return false;
    }
    phl_simd simd = phl_cpu_simd();
    segment_versions[simd](grid, mask, segmentation, simd, foreground->values, foreground_count);
    return true;
}
