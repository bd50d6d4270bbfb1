/* Otsu's threshold: the split of a histogram with the largest variance between its two classes. */
#include <math.h>

#include "base/memory.h"
#include "cubical/values.h"
#include "phlin/segment.h"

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
