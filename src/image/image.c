/* The persistence image of Obayashi and Hiraoka (2017): the sum of Gaussians of Adams et al.
 * (2017), but over birth and death, not normalised, and taken at the cells' centres. */
#include "base/memory.h"
#include "image/canvas.h"
#include "image/gaussian.h"

enum { MOST_CELLS = 1 << 26 };

double phl_mesh_centre(const phl_mesh_axis *axis, int64_t bin) {
    return axis->low + ((double)bin + 0.5) * ((axis->high - axis->low) / (double)axis->bins);
}

int64_t phl_image_cell_count(const phl_image_options *options) {
    return options->birth.bins * options->death.bins;
}

static bool is_usable(const phl_mesh_axis *axis) {
    return axis->bins > 0 && axis->bins <= MOST_CELLS && axis->low < axis->high &&
           isfinite(axis->high - axis->low);
}

bool phl_image_check(const phl_image_options *options, phl_error *error) {
    if (!is_usable(&options->birth) || !is_usable(&options->death) ||
        phl_image_cell_count(options) > MOST_CELLS) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "a mesh needs ascending ranges and from 1 to %d cells", MOST_CELLS);
    }
    return (isnormal(options->sigma) && options->sigma > 0 && options->C > 0 &&
            isfinite(options->C) && options->p >= 0) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "sigma and C must be positive, and p not negative");
}

bool phl_persistence_image(const phl_image_options *options, int64_t count, const double *births,
                           const double *deaths, double *image, phl_error *error) {
    phl_canvas *canvas = NULL;
    phl_image_point *points = NULL;
    bool ok = phl_image_check(options, error) && phl_canvas_create(options, 1, &canvas, error) &&
              phl_gather_points(&options->birth, births, deaths, &count, &points, error);
    if (ok) {
        phl_canvas_add(canvas, points, count, true);
        phl_canvas_read(canvas, image);
    }
    free(points);
    phl_canvas_free(canvas);
    return ok;
}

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
    bool ok = true;
    for (int64_t i = 0; ok && i < count; i++) {
        ok = !isunordered(births[i], deaths[i]) || phl_fail_at_nan_pair(error);
        contributions[i] =
            ok && isfinite(deaths[i])
                ? contribution_of(options, weights, phl_placed_birth(&options->birth, births[i]),
                                  deaths[i], factors)
                : 0;
    }
    free(factors);
    return ok;
}
