/* PNG files of one byte a pixel. zlib suffices for them, so every build can draw its figures. */
#pragma once

#include "base/buffer.h"

/* The pixels are greys if `palette` is NULL. A failure marks the buffer. */
void phl_encode_png(phl_buffer *png, int columns, int rows, const uint8_t *pixels, int colour_count,
                    const uint8_t (*palette)[3]);
