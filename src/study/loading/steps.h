/* The steps of phl_load_sample. */
#pragma once

#include "descriptors/histogram.h"
#include "descriptors/minkowski.h"
#include "study/loading/loaded_sample.h"

bool phl_load_grid(phl_loader *loader, phl_loaded_sample *loaded, phl_error *error);
bool phl_load_cloud(phl_loader *loader, phl_loaded_sample *loaded, phl_error *error);

/* The parts of phl_load_grid that a sample in slabs shares. The first needs the open scan. */
bool phl_take_file_options(const phl_loader *loader, phl_loaded_sample *loaded, phl_error *error);
long double phl_add_targets(long double sum, const phl_grid *block, const uint8_t *mask);
void phl_inspect_stored_mask(const phl_loader *loader, const phl_grid *stored,
                             const phl_levels *levels, phl_loaded_sample *loaded);

/* Needs the profile's levels, and stored values and a mask, which may be only the middle slices.
 * `warning` is that of the scan's reader. */
void phl_inspect_grid(const phl_loader *loader, const char *warning, phl_loaded_sample *loaded);

static inline bool phl_is_segmented(const phl_diagram_config *config) {
    return config->filtration->segments || phl_names_foreground(config->settings);
}

/* Labels have no histogram. */
static inline bool phl_describes_greys(const phl_loader *loader) {
    return loader->describes && (!phl_is_segmented(loader->config) ||
                                 phl_is_given(&loader->config->settings->threshold));
}

/* Whether the foreground depends on the values of the whole scan. */
static inline bool phl_needs_scan_values(const phl_row_settings *own) {
    return own->threshold.numbers.count == 0 && own->phase.numbers.count == 0;
}

/* Those values as the configuration has them, which may not be `known`. */
bool phl_recall_scan_values(const phl_loader *loader, const phl_loaded_sample *loaded,
                            phl_scan_values *values, phl_error *error);

/* `rule` may point to `lone_phase`. */
bool phl_choose_segmentation(const phl_loader *loader, const phl_loaded_sample *loaded,
                             const phl_scan_values *values, double *lone_phase,
                             phl_segmentation *rule, phl_error *error);

/* Notes the rule, and that it chose `count` of the voxels `inside` the mask. True if the profile
 * then needs the lowest and the highest value among its levels. */
bool phl_record_foreground(const phl_scan_values *values, const phl_segmentation *rule,
                           int64_t count, int64_t inside, phl_loaded_sample *loaded);

/* Sets the foreground's fraction and, for distances, makes the foreground the sample's grid. */
bool phl_choose_foreground(const phl_loader *loader, phl_loaded_sample *loaded, phl_error *error);

/* Needs the sample's frame and the points of its cloud. */
bool phl_set_cell(const phl_settings *settings, const phl_source_info *info,
                  phl_loaded_sample *loaded, phl_error *error);

/* Gives `cloud`, which has its dimension, the given cell or else the frame's, be it used or not.
 * False where there is none that fits. */
bool phl_find_cell(const phl_settings *settings, const phl_frame *frame, phl_cloud *cloud);

/* A sheet or a wire may state no vector along its open axes, and then has an area or a length.
 * `vectors` gets the number of those that it states. */
double phl_cell_volume(const phl_cloud *cloud, int *vectors);

/* Each sets its own part of the sample's descriptors. */
bool phl_describe_greys(const phl_loader *loader, phl_loaded_sample *loaded, phl_error *error);
bool phl_describe_foreground(const phl_grid *foreground, int64_t inside, phl_loaded_sample *loaded,
                             phl_error *error);
bool phl_describe_frame(const phl_settings *settings, phl_loaded_sample *loaded, phl_error *error);

/* The first two, from what was measured elsewhere. */
bool phl_record_greys(const phl_grey_statistics *greys, phl_loaded_sample *loaded,
                      phl_error *error);
bool phl_record_minkowski(phl_minkowski_counts counts, int64_t inside, phl_loaded_sample *loaded,
                          phl_error *error);

/* Makes `values` the sample's grid, and takes them over. */
static inline void phl_replace_values(const phl_loader *loader, phl_grid values,
                                      phl_loaded_sample *loaded) {
    if (loader->keep_stored && loaded->stored.values == NULL) {
        loaded->stored = loaded->grid;
    } else {
        phl_release_values(loaded, &loaded->grid);
    }
    loaded->grid = values;
}
