/* Image and volume files, read a block at a time. Errors name the file. One thread at a time may
 * use a volume; separate volumes can be used at once. */
#pragma once

#include "input/volume/axis_map.h"
#include "input/volume/volume_info.h"

typedef struct phl_volume phl_volume;

/* Opens `path` with `open`, and leaves its name out of errors. */
bool phl_volume_create(const char *path, const phl_volume_hints *hints,
                       bool (*open)(phl_volume *, phl_error *), phl_volume **volume,
                       phl_error *error);

const phl_volume_info *phl_volume_describe(const phl_volume *volume);

phl_file_list phl_volume_files(const phl_volume *volume);

/* The caller frees `block`. A NaN is an error that gives its position in the whole volume, unless
 * `mask`, which is NULL or a byte a voxel of the block, is 0 there. Fails too if a file that holds
 * the block has changed since the volume was opened. */
bool phl_volume_read_masked(phl_volume *volume, const int64_t origin[PHL_MAX_AXES],
                            const int64_t size[PHL_MAX_AXES], const uint8_t *mask, phl_grid *block,
                            phl_error *error);

static inline bool phl_volume_read_block(phl_volume *volume, const int64_t origin[PHL_MAX_AXES],
                                         const int64_t size[PHL_MAX_AXES], phl_grid *block,
                                         phl_error *error) {
    return phl_volume_read_masked(volume, origin, size, NULL, block, error);
}

/* Whether a block is the whole of an array that lies in memory as a grid already. */
bool phl_volume_can_lend(const phl_volume *volume, const int64_t size[PHL_MAX_AXES]);

/* phl_volume_read_masked for such a block, whose values the caller neither changes nor frees. */
bool phl_volume_lend(const phl_volume *volume, const uint8_t *mask, phl_grid *block,
                     phl_error *error);

/* Reads a box that is known to fit, without the name in errors or the check for NaN. */
bool phl_volume_fill(phl_volume *volume, const phl_box *box, void *values, phl_error *error);

/* The bytes that the reader needs, beside the result, to read blocks of this size in turn. */
int64_t phl_volume_memory(const phl_volume *volume, const int64_t size[PHL_MAX_AXES]);

/* Whether the last axis is not the file's slowest, so that each slice lies all over the file. */
bool phl_volume_scatters_slices(const phl_volume *volume);

/* Whether threads gain by each opening the file to decode some of its slices. Not for colours,
 * whose checks compare all the pixels that one volume has read. */
bool phl_volume_decodes_apart(const phl_volume *volume);

/* Safe on NULL. */
void phl_volume_close(phl_volume *volume);
