/* Zarr 2 and 3, with OME-Zarr. */
#pragma once

#include "input/zarr/node.h"

/* For a folder that phl_is_zarr accepts. */
bool phl_open_zarr(phl_volume *volume, phl_error *error);
