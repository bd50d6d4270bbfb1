/* Finds an array among a store's groups, and what OME-Zarr or xarray say of its axes. */
#pragma once

#include "input/zarr/metadata.h"

/* Loads the array that the volume's folder and `dataset` lead to. The caller frees the node, even
 * after a failure. */
bool phl_find_zarr_array(phl_volume *volume, phl_zarr_node *node, phl_error *error);

/* Calls phl_volume_arrange, and sets the voxel size. */
bool phl_arrange_zarr_axes(phl_volume *volume, const phl_zarr_node *node,
                           const phl_zarr_array *array, phl_axes *axes, phl_error *error);
