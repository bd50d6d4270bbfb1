#pragma once

#include "explain/exhibit.h"

/* Writes the chosen pairs, their shapes and the sample in every format that suits it. */
bool phl_write_sample_files(const phl_exhibit *exhibit, const char *folder, phl_error *error);
