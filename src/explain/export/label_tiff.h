#pragma once

#include "explain/exhibit.h"

/* A TIFF stack of the sample's size, in which each voxel of a shape holds its pair's label and all
 * others 0. Where shapes overlap, the smaller shows. */
bool phl_write_label_tiff(const phl_exhibit *exhibit, const char *folder, const char *name,
                          phl_error *error);
