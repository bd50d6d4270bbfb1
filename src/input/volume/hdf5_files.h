/* The other files that an HDF5 array may lie in: behind an external link, as external storage, or
 * as the sources of a virtual dataset. */
#pragma once

#include <hdf5.h>

#include "input/volume/reader.h"

/* Adds them to the volume's. Refuses a source that is missing, which HDF5 would read as zeros. The
 * caller holds the HDF5 lock, and opened the volume's own file with `access`. */
bool phl_add_hdf5_files(phl_volume *volume, hid_t dataset, hid_t access, phl_error *error);
