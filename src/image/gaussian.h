/* What a pair adds to an image: its weight, and a factor of the Gaussian along each axis. */
#pragma once

#include <math.h>
#include <string.h>

#include "base/bits.h"
#include "base/cpu.h"
#include "phlin/image.h"

/* Smaller factors count as zero, so that no product of two is a slow denormal number. */
#define PHL_LOWEST_EXPONENT (-322.0)

/* exp(x) for x in [PHL_LOWEST_EXPONENT, 0], within 2 ulp. Unlike libm's, it vectorises. */
PHL_INLINE double phl_exp_of_negative(double x) {
    const double round_to_whole = 0x1.8p52;
    const double ln2_high = 0x1.62e42feep-1;
    const double ln2_low = 0x1.a39ef35793c76p-33;
    double shifted = x * M_LOG2E + round_to_whole;
    double power = shifted - round_to_whole;
    double rest = x - power * ln2_high - power * ln2_low;
    double series = 1;
#pragma GCC unroll 13
    for (int term = 13; term > 0; term--) {
        series = 1 + series * (rest * (1.0 / term));
    }
    return series * phl_bits_double((phl_double_bits(shifted) + 1023) << 52);
}

static inline double phl_pair_weight(const phl_image_options *options, double birth, double death) {
    double lifetime = fabs(death - birth);
    return atan(options->C * (options->p == 1 ? lifetime : pow(lifetime, options->p)));
}

/* Rows of factors are padded to whole vectors, so that no loop over them has a remainder. */
enum { PHL_BINS_PER_VECTOR = 8 };

static inline int phl_padded_bins(int64_t bins) {
    return (int)((bins + PHL_BINS_PER_VECTOR - 1) & -PHL_BINS_PER_VECTOR);
}

typedef struct phl_bin_span {
    int first, end;
} phl_bin_span;

static inline phl_bin_span phl_padded_span(phl_bin_span span) {
    return (phl_bin_span){span.first & -PHL_BINS_PER_VECTOR, phl_padded_bins(span.end)};
}

/* Returns the bins where the factor is not zero, and fills their padded span. */
PHL_INLINE phl_bin_span phl_gaussian_factors(const phl_mesh_axis *axis, double sigma, double centre,
                                             double *restrict factors) {
    double low = axis->low;
    double bins = (double)axis->bins;
    double width = (axis->high - low) / bins;
    double reach = sqrt(-2 * PHL_LOWEST_EXPONENT) * sigma;
    phl_bin_span span = {
        .first = (int)fmin(fmax(ceil((centre - reach - low) / width - 0.5), 0), bins),
        .end = (int)fmin(fmax(floor((centre + reach - low) / width + 0.5), 0), bins)};
    double per_sigma = 1 / sigma;
    phl_bin_span padded = phl_padded_span(span);
#pragma omp simd simdlen(8)
    for (int bin = padded.first; bin < padded.end; bin++) {
        double distance = (low + (bin + 0.5) * width - centre) * per_sigma;
        double exponent = -0.5 * distance * distance;
        double factor =
            phl_exp_of_negative(exponent > PHL_LOWEST_EXPONENT ? exponent : PHL_LOWEST_EXPONENT);
        factors[bin] = ((bin >= span.first) & (bin < span.end)) ? factor : 0;
    }
    return span;
}
