/* The stored samples of one frame, whatever the transfer syntax. */
#pragma once

#include "input/dicom/header.h"

/* The bytes of a decoded sample. Single bits become bytes. */
static inline int phl_dicom_sample_size(const phl_dicom_image *image) {
    return (image->bits_allocated + 7) / 8;
}

/* Refuses pixels that phlin does not read, and frames that claim more than their bytes can hold.
 * `path` is the file or folder that a line of Python in the error converts. */
bool phl_dicom_check_frame(const phl_dicom_frame *frame, const char *path, phl_error *error);

/* Gives rows of interleaved little-endian samples. The frame must have passed its check. */
bool phl_dicom_decode(phl_dicom_source *source, const phl_dicom_frame *frame, int64_t first_row,
                      int64_t row_count, uint8_t *samples, phl_error *error);
