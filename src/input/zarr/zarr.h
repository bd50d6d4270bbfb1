/* Zarr 2 and 3, with OME-Zarr. */
#pragma once

#include "input/volume/reader.h"

/* Whether the folder has Zarr's metadata, or is named as if it had. */
bool phl_is_zarr_store(const char *folder);

bool phl_open_zarr(phl_volume *volume, phl_error *error);
