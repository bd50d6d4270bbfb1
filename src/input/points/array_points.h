/* Points in .npy and HDF5 arrays: points × coordinates, or frames × points × coordinates. */
#pragma once

#include "input/points/frame.h"
#include "input/volume/volume.h"

/* These leave the file's name out of errors. `file` must stay open as long as the array. */
bool phl_open_point_array(const phl_file *file, const char *path, const phl_trajectory_hints *hints,
                          phl_volume **array, phl_error *error);
bool phl_read_array_frame(phl_volume *array, int64_t index, phl_frame_builder *builder,
                          phl_error *error);
