#include "explain/figure/png.h"

#include <endian.h>
#include <zlib.h>

#include "base/memory.h"

enum { GREY = 0, INDEXED = 3 };

static void append_number(phl_buffer *png, uint32_t number) {
    number = htobe32(number);
    phl_buffer_append(png, &number, sizeof number);
}

static void append_chunk(phl_buffer *png, const char *type, const void *data, size_t size) {
    append_number(png, (uint32_t)size);
    phl_buffer_append_text(png, type);
    phl_buffer_append(png, data, size);
    append_number(png, (uint32_t)crc32(crc32(0, (const Bytef *)type, 4), data, (uInt)size));
}

static void append_pixels(phl_buffer *png, int columns, int rows, const uint8_t *pixels,
                          int level) {
    phl_buffer plain = {0};
    for (int64_t row = 0; row < rows; row++) {
        phl_buffer_append(&plain, "", 1); /* the row has no filter */
        phl_buffer_append(&plain, pixels + row * columns, (size_t)columns);
    }
    uLongf size = compressBound((uLong)plain.size);
    phl_error ignored;
    Bytef *packed = NULL;
    if (!plain.failed && PHL_NEW(packed, (int64_t)size, &ignored) &&
        compress2(packed, &size, (const Bytef *)plain.bytes, (uLong)plain.size, level) == Z_OK) {
        append_chunk(png, "IDAT", packed, size);
    } else {
        png->failed = true;
    }
    free(packed);
    phl_buffer_free(&plain);
}

void phl_encode_png(phl_buffer *png, int columns, int rows, const uint8_t *pixels, int colour_count,
                    const uint8_t (*palette)[3]) {
    const struct {
        uint32_t width, height;
        uint8_t bits, colours, compression, filter, interlace;
    } header = {
        htobe32((uint32_t)columns), htobe32((uint32_t)rows), 8, palette ? INDEXED : GREY, 0, 0, 0};
    phl_buffer_append_text(png, "\x89PNG\r\n\x1a\n");
    append_chunk(png, "IHDR", &header, 2 * sizeof(uint32_t) + 5);
    if (palette != NULL) {
        append_chunk(png, "PLTE", palette, sizeof *palette * (size_t)colour_count);
    }
    /* Slices of scans are large and noisy, so more effort would gain little on them. */
    append_pixels(png, columns, rows, pixels, palette != NULL ? Z_DEFAULT_COMPRESSION : 3);
    append_chunk(png, "IEND", "", 0);
}
