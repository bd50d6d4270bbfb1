/* A persistence image read backwards: what each pair adds to its product with some weights. */
#include "base/memory.h"
#include "image/gaussian.h"
#include "image/points.h"

static double contribution_of(const phl_image_options *options, const double *weights, double birth,
                              double death, double *birth_factors) {
    double *death_factors = birth_factors + phl_padded_bins(options->birth.bins);
    phl_bin_span births =
        phl_gaussian_factors(&options->birth, options->sigma, birth, birth_factors);
    phl_bin_span deaths =
        phl_gaussian_factors(&options->death, options->sigma, death, death_factors);
    double total = 0;
    for (int row = deaths.first; row < deaths.end; row++) {
        const double *row_weights = weights + row * options->birth.bins;
        double row_total = 0;
#pragma omp simd reduction(+ : row_total)
        for (int bin = births.first; bin < births.end; bin++) {
            row_total += row_weights[bin] * birth_factors[bin];
        }
        total += row_total * death_factors[row];
    }
    return phl_pair_weight(options, birth, death) * total;
}

bool phl_pair_contributions(const phl_image_options *options, const double *weights, int64_t count,
                            const double *births, const double *deaths, double *contributions,
                            phl_error *error) {
    double *factors;
    if (!phl_image_check(options, error) ||
        !PHL_NEW(factors,
                 phl_padded_bins(options->birth.bins) + phl_padded_bins(options->death.bins),
                 error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        contributions[i] =
            isfinite(deaths[i])
                ? contribution_of(options, weights, phl_placed_birth(&options->birth, births[i]),
                                  deaths[i], factors)
                : 0;
    }
    free(factors);
    return true;
}
