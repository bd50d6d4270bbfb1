/* The uncertainty of a statistic, from the influences of independent groups of samples. */
#pragma once

#include <stdint.h>

/* Fewer do not show how much they vary. */
enum { PHL_FEWEST_GROUPS = 6 };

/* How many groups of equal size would be worth as much as `count` of these sizes (Kish's effective
 * number). `filled` becomes the number of those that hold samples. */
double phl_effective_groups(const double *sizes, int64_t count, int64_t *filled);

/* Half the 95% interval. Of the `count` groups, `filled` hold samples, which give at most `freedom`
 * degrees of freedom. `variance` is added to the measured one. */
double phl_half_interval(const double *influences, int64_t count, double filled, double freedom,
                         double variance);
