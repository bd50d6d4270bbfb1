/* Opens inputs as the settings say. */
#pragma once

#include "study/samples/catalogue.h"

bool phl_open_volume(const phl_settings *settings, const char *path, int64_t cache_budget,
                     phl_volume **volume, phl_error *error);

/* A mask or target volume, which must have the size of `scan`. */
bool phl_open_registered(const phl_settings *settings, const char *path, const phl_grid *scan,
                         int64_t cache_budget, phl_volume **volume, phl_error *error);

/* A byte a voxel, which is 1 where the mask is not 0. The caller frees `block`. */
bool phl_read_mask(phl_volume *mask, const int64_t origin[PHL_MAX_AXES],
                   const int64_t size[PHL_MAX_AXES], phl_grid *block, phl_error *error);

phl_trajectory_hints phl_trajectory_hints_for(const phl_settings *settings);

/* Whether a table given to Rips without `content` is a distance matrix rather than points. */
bool phl_looks_like_distances(const phl_settings *settings, const char *path, bool *answer,
                              phl_error *error);

/* What the settings suggest that a bare table holds. */
phl_content phl_expected_content(const phl_settings *settings);

/* Chains a file's size, inode and times, which change whenever it does, onto `stamp`. `settled` is
 * cleared if it changed so lately that a further change could leave the times as they are. */
void phl_stamp_file(const char *path, phl_digest *stamp, int64_t *bytes, bool *settled);
