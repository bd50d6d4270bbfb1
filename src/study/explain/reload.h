/* One of a model's samples, loaded again to be explained. */
#pragma once

#include "explain/sample_explanation.h"
#include "explain/typical.h"
#include "study/explain/context.h"
#include "study/loading/loaded_sample.h"

typedef struct phl_reloaded {
    int view_count;
    phl_loaded_sample *views;         /* zeroed for those that are not needed */
    const phl_loaded_sample *leading; /* one of them, which is always loaded */
    phl_grid stored;                  /* where pictures show it */
    bool has_windows;                 /* it does not fit in memory, so its grids have no values */
    phl_sample_explanation sample;    /* borrows from the rest */
} phl_reloaded;

/* Whether any view of the model's row is too large to load. */
bool phl_row_needs_windows(const phl_explain_context *context, int64_t row);

/* The positions in features.h5 name the voxels of such a grid, so its diagrams are read from there
 * and not computed again. */
static inline bool phl_reads_stored_pairs(const phl_reloaded *reloaded) {
    return reloaded->leading->is_grid && reloaded->leading->grid.dimension <= 3;
}

/* Finds the contributions of the sample's pairs. With a `selection` it also chooses among them, and
 * loads the views that their shapes need. Of stored pairs it keeps only those that may be chosen,
 * and so none without a selection. It sets the loader's configuration. The caller frees `reloaded`,
 * even after a failure. */
bool phl_reload_sample(const phl_explain_context *context, phl_loader *loader, phl_pick pick,
                       const phl_selection *selection, phl_reloaded *reloaded, phl_error *error);

/* Safe on a zeroed one. */
void phl_reloaded_free(phl_reloaded *reloaded);
