#include "learn/problem/line_search.h"

#include <math.h>

enum { MAX_SEARCH_STEPS = 100 };

static const double SUFFICIENT_GAIN = 1e-3;
static const double LOSS_ROUNDING = 1e-14;
static const double FLAT_ENOUGH = 1e-3;

bool phl_gains_enough(phl_line along, double length, double loss) {
    double gain = along.first_loss - loss -
                  length * (along.penalty.slope + length * along.penalty.curvature / 2);
    /* The root is for a small loss, whose digits are those that the decisions have left. */
    double rounding = LOSS_ROUNDING * (along.first_loss + sqrt(along.first_loss));
    return gain >= SUFFICIENT_GAIN * length * along.descent - rounding;
}

/* Newton's method on the slope along the step, kept inside a bracket. Halving the length would not
 * do: a hinge must come to rest on the rows that have just entered its margin. */
double phl_search_line(phl_line along, phl_line_probe *probe, void *context) {
    double low = 0;
    double high = 1;
    double length = 1;
    for (int trial = 0;; trial++) {
        phl_line_point point = probe(context, length);
        double slope = point.slope + along.penalty.slope + along.penalty.curvature * length;
        /* The objective is convex, so where it still falls it has gained, whatever the rounding. */
        bool gains = slope < 0 || phl_gains_enough(along, length, point.loss);
        *(slope < 0 ? &low : &high) = length;
        if (trial == MAX_SEARCH_STEPS ||
            (gains && (fabs(slope) <= FLAT_ENOUGH * along.descent || high - low <= 1e-3 * high))) {
            return length;
        }
        length -= slope / (point.curvature + along.penalty.curvature);
        if (!(length > low && length < 0.99 * high)) {
            length = low > 0 ? (low + high) / 2 : high / 8;
        }
    }
}
