/* The lossless process of JPEG with Huffman codes (ITU-T T.81, annex H), which libjpeg 2 lacks. */
#pragma once

#include "base/error.h"
#include "input/dicom/image.h"

/* Decodes a frame of `image` into its rows × columns × samples interleaved values. */
bool phl_decode_lossless_jpeg(const uint8_t *bytes, int64_t size, const phl_dicom_image *image,
                              uint16_t *samples, phl_error *error);
