/* A sample's slices as the files hold them, and as they are after its filter. A range may lie
 * beyond the ends of a periodic axis. */
#pragma once

#include "cubical/values.h"
#include "descriptors/filter.h"
#include "study/catalogue/source_files.h"
#include "study/voxels/levels.h"

enum { PHL_MOST_DECODERS = 16 };

typedef struct phl_slice_source {
    const phl_scan *scan;
    int decoder_count; /* where it is above 1, each of these decodes a share of the slices */
    phl_volume *decoders[PHL_MOST_DECODERS]; /* the first is the scan's own */
    const char *path;
    const int64_t *origin; /* of the sample in the scan */
    phl_grid whole;        /* the sample's sizes and stored type */
    bool periodic;         /* along the last axis */
    bool has_filter;
    phl_filter filter; /* with the whole sample's resolution, before any slice is filtered */
} phl_slice_source;

/* Starts zeroed. The grids hold the slices from `first` on, which may be more than were asked for.
 */
typedef struct phl_slices {
    int64_t first;
    phl_grid stored, mask, filtered; /* the last two may have no values */
} phl_slices;

/* Gives up to `count` slices, as far as the sample has them. `mask_values` is NULL, or takes those
 * that the mask's file holds. The caller frees `slices`, even after a failure. */
bool phl_read_slices(const phl_slice_source *source, int64_t first, int64_t count, bool filtered,
                     phl_first_values *mask_values, phl_slices *slices, phl_error *error);
void phl_slices_free(phl_slices *slices);

/* Of slices inside the sample, from one of the scan's parts or else from its mask, as
 * phl_volume_read_masked and phl_scan_read_mask give them. */
bool phl_read_part(const phl_slice_source *source, int part, int64_t first, int64_t count,
                   const uint8_t *mask, phl_grid *values, phl_error *error);
bool phl_read_mask(const phl_slice_source *source, int64_t first, int64_t count, phl_grid *mask,
                   phl_grid *stored, phl_error *error);

/* Both point into `slices`. The values are the filtered ones if it has any. */
static inline phl_grid phl_values_at(const phl_slices *slices, int64_t first, int64_t count) {
    const phl_grid *values = slices->filtered.values != NULL ? &slices->filtered : &slices->stored;
    return phl_slices_of(values, first - slices->first, count);
}

static inline const uint8_t *phl_mask_at(const phl_slices *slices, int64_t first) {
    const uint8_t *mask = slices->mask.values;
    return mask == NULL ? NULL : mask + (first - slices->first) * phl_slice_voxels(&slices->stored);
}

/* Copies `count` slices to those of `to` from `first` on, unless that has no values. */
void phl_put_slices(const phl_grid *to, int64_t first, int64_t count, const void *values);
