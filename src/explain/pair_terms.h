/* What the pairs of each region contribute to each sample, under the model's weights and under
 * those of each refit. Unlike a sum over the region's cells, this is net of the weights around
 * them, and it hardly changes when a lasso moves a weight to the next cell.
 *
 * Any process may take any samples, and leaves the others' entries zero. */
#pragma once

#include "explain/explanation.h"

/* The pairs of a region, or for PHL_NO_REGION those of the block that are in no other part. */
typedef struct phl_part {
    int64_t output;
    int block, region;
} phl_part;

typedef struct phl_pair_terms {
    int64_t row_count, *rows; /* all samples, or an even selection of many */
    int64_t part_count;
    phl_part *parts;
    int32_t *part_of_region; /* -1 for a region that is too slight to be tested */
    int32_t *owners;         /* outputs × cells: the tested region that takes the pairs in each */
    int64_t fit_count;       /* the model, and then its refits */
    int64_t value_count;
    double *values;     /* parts × (fits + 1) × rows; the last run tells how open a path is */
    int64_t *described; /* for each region: the pairs within its stated ranges */
} phl_pair_terms;

/* For regions that have their effects and ranges. The caller frees `terms`, even after a failure.
 */
bool phl_pair_terms_create(const phl_explanation *explanation, phl_pair_terms *terms,
                           phl_error *error);
void phl_pair_terms_free(phl_pair_terms *terms);

/* One for each of `rows`. */
static inline double *phl_terms_of(const phl_pair_terms *terms, int64_t part, int64_t fit) {
    return terms->values + (part * (terms->fit_count + 1) + fit) * terms->row_count;
}

/* Takes in one view of the sample at this place among `rows`, or a chunk of it. Threads may take
 * different places. */
bool phl_pair_terms_add(const phl_explanation *explanation, int64_t place, int view,
                        const phl_pair_table *pairs, phl_pair_terms *terms, phl_error *error);

/* Once all samples are in: sets the regions' `described`, and a path's sign, effect and
 * correlation. */
bool phl_pair_terms_finish(phl_explanation *explanation, const phl_pair_terms *terms,
                           phl_error *error);

double phl_covariance(const double *first, const double *second, int64_t count);

/* 0 if either is constant. */
double phl_correlation(const double *first, const double *second, int64_t count);

/* The `index`-th of `count` rows that are spread over `total`. Sheets often alternate their
 * classes, which a fixed stride could follow. */
int64_t phl_spread_row(int64_t total, int64_t index, int64_t count);
