/* DICOM files, and folders of them. */
#pragma once

#include "input/volume/reader.h"

/* Reads the volume's own file or, for a folder, the files that were added to it. Of those it keeps
 * the ones that hold slices, in the slices' order. */
bool phl_open_dicom(phl_volume *volume, phl_error *error);
