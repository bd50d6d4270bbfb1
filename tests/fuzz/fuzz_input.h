/* What the libFuzzer targets share. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "phlin/error.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* Makes `name` the only file in a scratch folder, and returns its path until the next call. */
const char *fuzz_write(const char *name, const uint8_t *bytes, size_t size);

/* The folder of that file. */
const char *fuzz_folder(void);

/* Reports a broken promise of the code under test as a finding. */
void fuzz_require(bool condition, const char *promise);

/* A failure must come with one line that starts with the file's name. */
void fuzz_check_error(const phl_error *error, const char *path);

/* HDF5 parses its own files, and does not hold up to fuzzing. */
bool fuzz_is_hdf5(const uint8_t *bytes, size_t size);
