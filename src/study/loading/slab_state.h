/* What the slab loader's reading and its survey share. */
#pragma once

#include "study/loading/distance_file.h"
#include "study/loading/loaded_sample.h"
#include "study/loading/slices.h"

/* Where a slab's field comes from. */
typedef enum phl_field_source { PHL_FROM_GREYS, PHL_FROM_SWEEPS, PHL_FROM_FILE } phl_field_source;

typedef struct phl_slab_loader {
    phl_loader loader;
    phl_loaded_sample loaded;
    phl_slice_source source;
    phl_field_source field_source;
    phl_field field; /* of the whole, without values */
    bool masked;
    bool measures;    /* for phl_slab_measure */
    int64_t thickest; /* of the planned slabs */
    int64_t step;     /* the slices that are read at once */

    /* What the survey finds. */
    bool is_surveyed, is_swept;
    phl_scan_values values;
    phl_segmentation rule;
    double lone_phase;
    double *heights;
    int64_t height_count;
    phl_sweeps sweeps; /* without runs unless the field comes from them */
    phl_distance_file file;

    /* The last slab, and the slices that were last segmented for it. */
    phl_grid storage, mask;
    int64_t first;
    phl_slices slices;
    phl_grid foreground;
} phl_slab_loader;

/* The stored type, or that of a filter's results. */
static inline phl_type phl_value_type(const phl_slice_source *source) {
    return source->has_filter ? PHL_FLOAT64 : source->whole.type;
}

/* Only a volume's ties are broken by levels. An axis of one voxel counts if it is periodic or has
 * plates. */
static inline bool phl_needs_heights(const phl_grid *whole) {
    return whole->dimension == 3;
}

/* Reads and segments slices by the rule that the survey has chosen. */
phl_phase_reader phl_slab_phases(phl_slab_loader *slabs);
