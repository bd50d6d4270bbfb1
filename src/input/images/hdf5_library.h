/* What phlin adds to the HDF5 library, for inputs and result files alike. */
#pragma once

#include <hdf5.h>

#include "base/error.h"

/* The files that an HDF5 array may lie in: its own, one behind an external link, external storage,
 * or the sources of a virtual dataset. Starts zeroed. Release it with phl_free_texts. */
typedef struct phl_hdf5_files {
    char **paths;
    int64_t count, capacity;
} phl_hdf5_files;

/* Adds those that are not listed yet. Refuses a source that is missing, which HDF5 would read as
 * zeros. The caller holds the HDF5 lock, and opened the array's file with `access`. */
bool phl_list_hdf5_files(hid_t dataset, hid_t access, phl_hdf5_files *files, phl_error *error);

/* Lets HDF5 read h5py's LZF compression, if the build has liblzf. The caller holds the HDF5 lock.
 */
void phl_register_lzf(void);

/* Sets `error` to HDF5's own reason. Must directly follow the call that failed. */
void phl_describe_hdf5_failure(phl_error *error);
