/* The readers that exist only in a build with their library. */
#pragma once

#include "input/format.h"

bool phl_open_png(phl_volume *volume, phl_error *error);
bool phl_open_tiff(phl_volume *volume, phl_error *error);
bool phl_open_jpeg(phl_volume *volume, phl_error *error);
