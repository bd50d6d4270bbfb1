/* Files of points: one cloud, or a frame after another. Errors name the file and the line. One
 * thread at a time may use a trajectory; separate ones can be used at once. */
#pragma once

#include "input/points/frame.h"
#include "input/volume/volume.h"

/* What opening shows of all frames together. */
typedef struct phl_trajectory_outline {
    bool counts_vary;
    bool all_axes_open, some_axes_open; /* in some frame; "some" is one or two */
} phl_trajectory_outline;

typedef struct phl_trajectory phl_trajectory;

/* Finds the frames without parsing their points. */
bool phl_trajectory_open(const char *path, const phl_trajectory_hints *hints,
                         phl_trajectory **trajectory, phl_error *error);

int64_t phl_trajectory_frame_count(const phl_trajectory *trajectory);
/* NULL for an array. */
const phl_frame_start *phl_trajectory_starts(const phl_trajectory *trajectory);
phl_trajectory_outline phl_trajectory_describe(const phl_trajectory *trajectory);
phl_file_list phl_trajectory_files(const phl_trajectory *trajectory);

/* Frames may be read in any order; ascending order is the quickest. Fails if the file has changed
 * since it was opened. The caller frees `frame`. */
bool phl_trajectory_read(phl_trajectory *trajectory, int64_t index, phl_frame *frame,
                         phl_error *error);

/* Safe on NULL. */
void phl_trajectory_close(phl_trajectory *trajectory);

/* Opens a file of points as a bare array, and leaves its name out of errors. `file` must stay open
 * as long as the array. */
bool phl_open_point_array(const phl_file *file, const char *path, const phl_trajectory_hints *hints,
                          phl_volume **array, phl_error *error);
