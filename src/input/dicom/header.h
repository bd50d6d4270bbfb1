/* Parses a DICOM file up to its pixels, by parts 5 and 10 of the standard. */
#pragma once

#include "input/dicom/image.h"
#include "input/text/stream.h"

/* The bytes of a data set. Offsets count inflated bytes where there is a stream. */
typedef struct phl_dicom_source {
    phl_file *file;
    phl_stream *stream;
} phl_dicom_source;

bool phl_dicom_read(phl_dicom_source *source, int64_t offset, void *bytes, int64_t size,
                    phl_error *error);

bool phl_is_dicom(phl_file *file);

/* Adds the file's frames, which point to `image`. A file that is no image adds none. */
bool phl_dicom_read_header(phl_file *file, phl_dicom_image *image, phl_dicom_frames *frames,
                           phl_error *error);
