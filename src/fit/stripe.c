#include "fit/stripe.h"

#include <inttypes.h>
#include <math.h>

#include "base/bits.h"
#include "base/number_format.h"

/* A gap of no more values between two rows is cheaper to read than to skip. */
enum { MOST_VALUES_IN_GAP = 1 << 15 };

/* Adding 1 to an exponent of all ones carries into the sign bit. Integers keep the loop vectorised
 * and clear of slow denormals. */
static bool all_finite(const double *values, int64_t count) {
    const uint64_t exponent = UINT64_C(0x7ff) << 52;
    uint64_t carries = 0;
    for (int64_t i = 0; i < count; i++) {
        carries |= (phl_double_bits(values[i]) & exponent) + (UINT64_C(1) << 52);
    }
    return carries >> 63 == 0;
}

bool phl_read_finite(const phl_feature_matrix *matrix, phl_window window, double *values,
                     phl_error *error) {
    if (!phl_read_features(matrix, window, values, error)) {
        return false;
    }
    if (all_finite(values, window.row_count * window.column_count)) {
        return true;
    }
    int64_t i = 0;
    while (isfinite(values[i])) {
        i++;
    }
    return PHL_FAIL(error, PHL_BAD_INPUT,
                    "%s: /features holds %s in row %" PRId64 ", column %" PRId64, matrix->name,
                    phl_format_number(values[i]).text, window.first_row + i / window.column_count,
                    window.first_column + i % window.column_count);
}

bool phl_read_stripe(const phl_feature_matrix *matrix, phl_rows wanted, int64_t height,
                     double *values, phl_row_stripe *stripe, phl_error *error) {
    const int64_t *rows = wanted.indices;
    int64_t count = 1;
    while (count < wanted.count && rows[count] < rows[0] + height &&
           (rows[count] - rows[count - 1] - 1) * matrix->column_count <= MOST_VALUES_IN_GAP) {
        count++;
    }
    phl_window window = {rows[0], rows[count - 1] + 1 - rows[0], 0, matrix->column_count};
    *stripe = (phl_row_stripe){window, values, {count, rows}};
    return phl_read_finite(matrix, window, values, error);
}
