/* The births and deaths by which a sentence describes each region. */
#pragma once

#include "explain/explanation.h"

typedef struct phl_region_pair {
    double birth, death, contribution;
    int32_t region, sample;
} phl_region_pair;

/* The pairs of one output's regions in a few samples. Starts zeroed; the caller frees `items`. */
typedef struct phl_region_pairs {
    int64_t count, capacity;
    phl_region_pair *items;
    int32_t sample;       /* the one in hand, from 0 */
    int64_t sample_pairs; /* of its whole diagram */
} phl_region_pairs;

enum { PHL_MOST_COUNTED_SAMPLES = 24, PHL_MOST_COUNTED_PAIRS = 200000 };

/* Counts one sample's pairs in one view, or a chunk of them, for the regions that they lie in, and
 * collects them. */
bool phl_collect_region_pairs(phl_explanation *explanation, int64_t row, int64_t output, int view,
                              const phl_pair_table *pairs, phl_region_pairs *collected,
                              phl_error *error);

/* Sets the phrase and the ranges of each of the output's regions. */
bool phl_settle_region_sizes(phl_explanation *explanation, int64_t output,
                             const phl_region_pairs *collected, phl_error *error);

static inline bool phl_is_described(const phl_region *region, double birth, double death) {
    const double *births = region->births.values;
    const double *deaths = region->deaths.values;
    /* Without branches, since most pairs go either way by chance. */
    return (birth >= births[0]) + (birth <= births[1]) + (death >= deaths[0]) +
               (death <= deaths[1]) ==
           4;
}
