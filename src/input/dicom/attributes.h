/* The attributes of DICOM's dictionary (part 6) that bear on the voxels. */
#pragma once

#include "input/dicom/image.h"
#include "input/text/span.h"

/* Where values go. */
typedef struct phl_dicom_attributes {
    phl_dicom_image *image;
    phl_dicom_frame *frame;
    double frame_count;
} phl_dicom_attributes;

/* Gives the image and the frame the values that hold where a file states none. */
void phl_dicom_set_defaults(phl_dicom_attributes *to);

/* Ignores the tags that it does not know. */
bool phl_dicom_set_attribute(phl_dicom_attributes *to, uint32_t tag, phl_span value,
                             bool big_endian, phl_error *error);

/* Checks that the attributes describe pixels. */
bool phl_dicom_check_image(const phl_dicom_attributes *read, phl_error *error);
