/* Tells which DICOM frames are the slices of one volume, and their order. */
#pragma once

#include "input/dicom/image.h"
#include "input/volume/reader.h"

/* Keeps only the slices of the chosen series, in order, and says what it leaves out. */
bool phl_dicom_choose_slices(phl_volume *volume, phl_dicom_frames *frames, phl_error *error);
