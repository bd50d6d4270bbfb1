#include <math.h>

#include "base/error.h"
#include "phlin/image.h"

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
