#include "model/interval.h"

#include <math.h>

#include "base/memory.h"

double phl_effective_groups(const double *sizes, int64_t count, int64_t *filled) {
    double total = 0;
    double squares = 0;
    *filled = 0;
    for (int64_t group = 0; group < count; group++) {
        total += sizes[group];
        squares += sizes[group] * sizes[group];
        *filled += sizes[group] > 0;
    }
    return total > 0 ? total * total / squares : 0;
}

/* The 97.5% point, by the expansion 26.7.5 of Abramowitz and Stegun. */
static double student_quantile(double freedom) {
    const double terms[] = {1.959964, 2.372271, 2.822499, 2.555850, 1.589534};
    double quantile = 0;
    for (int i = PHL_LENGTH(terms) - 1; i >= 0; i--) {
        quantile = quantile / fmax(freedom, 1) + terms[i];
    }
    return quantile;
}

/* Where a few groups make up most of the variance, Satterthwaite's rule lowers the degrees of
 * freedom. */
double phl_half_interval(const double *influences, int64_t count, double filled, double freedom,
                         double variance) {
    double squares = 0;
    double fourths = 0;
    for (int64_t group = 0; group < count; group++) {
        double square = influences[group] * influences[group];
        squares += square;
        fourths += square * square;
    }
    double excess = fourths - squares * squares / filled;
    freedom = excess > 0 ? fmin(2 * squares * squares / excess, freedom) : freedom;
    return student_quantile(freedom) * sqrt(squares * filled / (filled - 1) + variance);
}
