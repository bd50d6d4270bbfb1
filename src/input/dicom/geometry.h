/* Where DICOM frames lie in space, and how messages name them. */
#pragma once

#include "input/dicom/image.h"
#include "input/volume/reader.h"

/* The frame's position along the normal of `reference`, or NAN where either is missing. */
double phl_dicom_depth(const phl_dicom_frame *frame, const phl_dicom_frame *reference);

/* True too if neither states an orientation. */
bool phl_dicom_are_parallel(const phl_dicom_frame *a, const phl_dicom_frame *b);

/* Sets the voxel size from the sorted slices, and warns where they form no regular grid. */
bool phl_dicom_set_spacing(phl_volume *volume, const phl_dicom_frames *slices, phl_error *error);

typedef struct phl_frame_name {
    char text[96];
} phl_frame_name;

/* "'IM0012'", "frame 3" or "frame 3 of 'IM0012'". */
phl_frame_name phl_dicom_frame_name(const phl_volume *volume, const phl_dicom_frame *frame);
