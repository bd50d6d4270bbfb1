/* Tells which kind of a folder's files holds its slices. */
#pragma once

#include "input/volume/reader.h"

/* Adds the files of that kind to the volume, and says what it leaves out. */
bool phl_list_slices(phl_volume *volume, bool *are_dicom, phl_error *error);
