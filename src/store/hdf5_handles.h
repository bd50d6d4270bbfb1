/* For the code behind hdf5_file.h. */
#pragma once

#include "store/hdf5_file.h"

/* Fails the file unless `succeeded`, and returns whether it is still sound. */
bool phl_hdf5_check(phl_hdf5 *file, bool succeeded, const char *name);

/* Closes a handle of any kind, if it is valid. */
void phl_hdf5_release(phl_hdf5 *file, hid_t handle);

/* UTF-8 of any length. Release it. */
hid_t phl_hdf5_text_type(void);
