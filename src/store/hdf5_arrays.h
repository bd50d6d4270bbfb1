/* Reading a dataset into a new array. The caller frees it, even after a failure. */
#pragma once

#include "base/memory.h"
#include "store/hdf5_file.h"

static inline bool phl_hdf5_read_new_doubles(phl_hdf5 *file, const char *name, int64_t count,
                                             double **values) {
    if (file->failed || !PHL_NEW(*values, count, &file->error)) {
        file->failed = true;
        return false;
    }
    return phl_hdf5_read(file, name, H5T_NATIVE_DOUBLE, count, *values);
}

static inline bool phl_hdf5_read_new_integers(phl_hdf5 *file, const char *name, int64_t count,
                                              int64_t **values) {
    if (file->failed || !PHL_NEW(*values, count, &file->error)) {
        file->failed = true;
        return false;
    }
    return phl_hdf5_read(file, name, H5T_NATIVE_INT64, count, *values);
}
