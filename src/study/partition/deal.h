/* Dealing samples into parts, as for a test set or for folds. */
#pragma once

#include "base/random.h"
#include "phlin/learn.h"
#include "store/sample_table.h"

/* Items for phl_random_stream. Subsample i takes PHL_SUBSAMPLE_STREAM + i. */
enum { PHL_SPLIT_STREAM, PHL_FOLD_STREAM, PHL_SUBSAMPLE_STREAM };

typedef enum phl_unit_kind { PHL_SINGLE_SAMPLES, PHL_GROUPS, PHL_SLABS } phl_unit_kind;

/* Samples that must stay together, in the order in which they are dealt. */
typedef struct phl_units {
    phl_unit_kind kind;
    int64_t count;
    int64_t *rows;   /* unit after unit */
    int64_t *starts; /* count + 1 places in `rows` */
} phl_units;

/* Groups, where `rows` span several. Otherwise, where blocks overlap, slabs of their scan in
 * spatial order, cut finer if there would be fewer than `part_count`. Otherwise single samples.
 * Groups and samples are shuffled and then, if `stratified`, ordered by their mean target. `rows`
 * has its indices spelt out. The caller frees `units`, even after a failure. */
bool phl_units_create(const phl_sample_table *table, phl_rows rows, int64_t part_count,
                      bool stratified, phl_random random, phl_units *units, phl_error *error);
void phl_units_free(phl_units *units);

/* Each sets part[row] for the rows of all units. Slabs stay beside their neighbours. The first
 * marks about `fraction` of the rows with 1, the others with 0. The second needs a unit a fold. */
void phl_deal_fraction(const phl_units *units, double fraction, int64_t *part);
bool phl_deal_folds(const phl_units *units, int64_t fold_count, int64_t *part, phl_error *error);

/* A new list of the rows whose split is `side`, which the caller frees. */
bool phl_rows_on_side(const phl_sample_table *table, int side, int64_t **rows, int64_t *count,
                      phl_error *error);
