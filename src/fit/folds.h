/* The parts of the training samples that are held out in turn. */
#pragma once

#include "fit/partition/assign.h"
#include "settings/settings.h"

/* Owns its lists. */
typedef struct phl_folds {
    const phl_sample_table *table;
    phl_row_list training;
    int64_t count;
    int64_t *of_sample; /* -1 for one that is never held out */
} phl_folds;

/* For folds that have their table and training rows. Follows the table's own folds if it has any.
 */
bool phl_assign_folds(phl_folds *folds, const phl_settings *settings, bool verbose,
                      phl_error *error);

/* A fold's own samples, and the others but for those that overlap or neighbour them. The caller
 * frees the lists, here and below, even after a failure. */
bool phl_fold_rows(const phl_folds *folds, int64_t fold, phl_row_list *training,
                   phl_row_list *held_out, phl_error *error);

/* The samples of all folds. */
bool phl_held_out_rows(const phl_folds *folds, phl_row_list *held_out, phl_error *error);

/* Merges consecutive folds, since slabs lie in their order. `merged` borrows all but its
 * `of_sample`, which the caller frees. */
bool phl_merge_folds(const phl_folds *own, int64_t count, phl_folds *merged, phl_error *error);
