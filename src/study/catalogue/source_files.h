/* Opens the files of a source, and notices when they are no longer the ones that were inspected.
 * Otherwise, results from the new bytes would be kept under the digest of the old. */
#pragma once

#include "study/catalogue/catalogue.h"

/* NULL for the parts that the source lacks. Starts zeroed. */
typedef struct phl_scan {
    phl_volume *parts[PHL_PART_COUNT];
} phl_scan;

/* For the inspection, which has the scan's own file `opened`. Close `scan` even after a failure. */
bool phl_scan_open(const phl_settings *settings, const phl_source *source, const phl_file *opened,
                   phl_scan *scan, phl_error *error);

/* These two follow the inspection, and open nothing if they fail. */
bool phl_scan_reopen(const phl_settings *settings, const phl_source *source, int64_t cache_budget,
                     phl_scan *scan, phl_error *error);
bool phl_trajectory_reopen(const phl_settings *settings, const phl_source *source,
                           phl_trajectory **trajectory, phl_error *error);

/* A byte a voxel, which is 1 where the mask is not 0; no values without a mask. A mask of one slice
 * repeats along z. The caller frees `block`, and `stored`, which gets the mask's own values unless
 * it is NULL. */
bool phl_scan_read_mask(const phl_scan *scan, const int64_t origin[PHL_MAX_AXES],
                        const int64_t size[PHL_MAX_AXES], phl_grid *block, phl_grid *stored,
                        phl_error *error);

void phl_scan_close(phl_scan *scan);

/* Changes whenever one of the files does, or their list. It may differ between nodes. */
phl_digest phl_stat_fingerprint(phl_file_list files);

/* False where the time of the last change may be a mere copy of the time of modification, which can
 * be set back. Some FUSE mounts and memory sticks have no other. */
bool phl_shows_every_change(const phl_known_file *file);

/* Adds the file's bytes, and fails if it has changed since it became known. */
bool phl_digest_add_known_file(phl_digest *digest, const phl_known_file *file, phl_error *error);

/* What the settings say about how inputs are read. */
bool phl_volume_hints_for(const phl_settings *settings, phl_volume_hints *hints, phl_error *error);
phl_trajectory_hints phl_trajectory_hints_for(const phl_settings *settings);

/* What they suggest that a bare table holds. */
phl_content phl_expected_content(const phl_settings *settings);

/* Whether a table is tried as a distance matrix, and taken as points if it is none. */
static inline bool phl_may_be_distances(const phl_settings *settings) {
    const phl_filtration *given = phl_given_filtration(settings);
    return given != NULL && given->of_distances != NULL && settings->content == PHL_AUTO;
}
