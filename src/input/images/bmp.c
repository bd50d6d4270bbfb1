/* Windows and OS/2 bitmaps. Their rows are counted from the top, however they are stored. */
#include "input/format.h"
#include "input/images/palette.h"
#include "input/volume/byte_order.h"

enum { FILE_HEADER = 14, CORE_HEADER = 12, INFO_HEADER = 40, OS2_HEADER = 64, V5_HEADER = 124 };
enum { PLAIN, RLE8, RLE4, BIT_FIELDS, ALPHA_BIT_FIELDS = 6 };
enum { END_OF_ROW, END_OF_PICTURE, MOVE }; /* what follows a run of length 0 */
enum { RLE_RATIO = 1 << 16 };

typedef struct bmp_state {
    int64_t offset, pitch;
    int bits, colour_count;
    uint32_t compression;
    bool top_down;
    uint32_t masks[4]; /* red, green, blue, alpha */
    phl_palette palette;
} bmp_state;

static uint32_t little_endian(const uint8_t *bytes, int size) {
    return phl_load_uint32(bytes, size, false);
}

/* Widens each field to a byte, so that white is 255 at any depth. */
static void unpack_colours(const bmp_state *state, const uint8_t *row, int64_t width, int channels,
                           uint8_t *colours) {
    int size = state->bits / 8;
    for (int channel = 0; channel < channels; channel++) {
        int shift = __builtin_ctz(state->masks[channel]);
        uint32_t highest = state->masks[channel] >> shift;
        for (int64_t x = 0; x < width; x++) {
            uint32_t field = little_endian(row + x * size, size) >> shift & highest;
            colours[x * channels + channel] =
                (uint8_t)(highest == UINT8_MAX ? field : field * UINT8_MAX / highest);
        }
    }
}

static bool read_plain(phl_volume *volume, int64_t first_row, int64_t row_count, uint8_t *values,
                       phl_error *error) {
    const bmp_state *state = volume->state;
    int64_t width = volume->layout.size[0];
    uint8_t *row;
    bool ok = PHL_NEW(row, state->pitch + phl_volume_row_bytes(volume), error);
    /* In the file's order, which its read-ahead needs. */
    for (int64_t i = 0; ok && i < row_count; i++) {
        int64_t y = first_row + (state->top_down ? i : row_count - 1 - i);
        int64_t stored = state->top_down ? y : volume->layout.size[1] - 1 - y;
        uint8_t *target = values + (y - first_row) * width;
        ok = phl_file_read(&volume->file, state->offset + stored * state->pitch, row,
                           (width * state->bits + 7) / 8, error);
        if (ok && state->bits <= 8) {
            phl_pixel_format indices = {.bits = state->bits, .channels = 1};
            phl_convert_pixels(&indices, PHL_UINT8, row, 0, 0, width, target);
        } else if (ok) {
            unpack_colours(state, row, width, volume->pixels.channels, row + state->pitch);
            phl_volume_convert(volume, &volume->pixels, row + state->pitch, 0, 0, width, target);
        }
    }
    free(row);
    return ok;
}

/* Pixels that the runs pass over have the index 0, and those beyond a row's end are dropped. */
static bool read_runs(phl_volume *volume, int64_t first_row, int64_t row_count, uint8_t *values,
                      phl_error *error) {
    const bmp_state *state = volume->state;
    int64_t width = volume->layout.size[0];
    int64_t height = volume->layout.size[1];
    memset(values, 0, (size_t)(width * row_count));
    for (int64_t at = state->offset, x = 0, y = 0; y < height - 1 || (y < height && x < width);) {
        uint8_t code[2];
        uint8_t listed[256];
        if (!phl_file_read(&volume->file, at, code, sizeof code, error)) {
            return false;
        }
        bool is_run = code[0] > 0;
        if (!is_run && code[1] == END_OF_PICTURE) {
            break;
        }
        int size = is_run ? 0 : code[1] == MOVE ? 2 : (code[1] * state->bits + 15) / 16 * 2;
        if (!phl_file_read(&volume->file, at + 2, listed, size, error)) {
            return false;
        }
        at += 2 + size;
        if (!is_run && code[1] <= MOVE) {
            x = code[1] == MOVE ? x + listed[0] : 0;
            y += code[1] == MOVE ? listed[1] : 1;
            continue;
        }
        int count = is_run ? code[0] : code[1];
        int64_t row = (state->top_down ? y : height - 1 - y) - first_row;
        for (int i = 0; row >= 0 && row < row_count && i < count && x + i < width; i++) {
            uint8_t byte = is_run ? code[1] : listed[i * state->bits / 8];
            values[row * width + x + i] = state->bits == 8 ? byte : i % 2 ? byte & 15 : byte >> 4;
        }
        x += count;
    }
    return true;
}

static bool has_runs(const bmp_state *state) {
    return state->compression == RLE8 || state->compression == RLE4;
}

static bool read_rows(phl_volume *volume, int64_t slice, int64_t first_row, int64_t row_count,
                      void *values, phl_error *error) {
    (void)slice;
    const bmp_state *state = volume->state;
    if (!(has_runs(state) ? read_runs : read_plain)(volume, first_row, row_count, values, error)) {
        return false;
    }
    int64_t count = row_count * volume->layout.size[0];
    const uint8_t *indices = values;
    bool may_exceed = state->palette.maps_indices && state->colour_count < 1 << state->bits;
    for (int64_t i = 0; may_exceed && i < count; i++) {
        if (indices[i] >= state->colour_count) {
            return PHL_REFUSE(error, "a pixel has the index %d, but the palette has %d colours",
                              indices[i], state->colour_count);
        }
    }
    phl_apply_palette(&state->palette, values, count);
    return true;
}

static bool read_palette(phl_volume *volume, int64_t header_size, uint32_t stated,
                         phl_error *error) {
    bmp_state *state = volume->state;
    int64_t start = FILE_HEADER + header_size;
    int64_t entry = header_size == CORE_HEADER ? 3 : 4;
    int64_t count = stated > 0 && stated < 1U << state->bits ? stated : 1U << state->bits;
    /* Some writers leave the palette out of the pixels' offset. */
    state->offset += state->offset == start ? count * entry : 0;
    state->colour_count = (int)PHL_MIN(count, (state->offset - start) / entry);
    bool is_ramp = state->bits == 8;
    for (int i = 0; i < state->colour_count; i++) {
        uint8_t bgr[3];
        if (!phl_file_read(&volume->file, start + i * entry, bgr, sizeof bgr, error)) {
            return false;
        }
        memcpy(volume->display.palette[i], (uint8_t[]){bgr[2], bgr[1], bgr[0]}, 3);
        is_ramp &= bgr[0] == i && bgr[1] == i && bgr[2] == i;
    }
    /* The format has no other way to store a grey picture. */
    return is_ramp || phl_settle_palette(volume, state->colour_count, &state->palette, error);
}

static bool read_masks(phl_volume *volume, int64_t header_size, phl_error *error) {
    bmp_state *state = volume->state;
    if (state->compression == PLAIN) {
        int width = state->bits == 16 ? 5 : 8;
        for (int i = 0; i < 3; i++) {
            state->masks[i] = ((1U << width) - 1) << (2 - i) * width;
        }
        return true;
    }
    bool has_alpha = header_size >= INFO_HEADER + 16 || state->compression == ALPHA_BIT_FIELDS;
    for (int i = 0; i < 3 + has_alpha; i++) {
        uint8_t bytes[4];
        if (!phl_file_read(&volume->file, FILE_HEADER + INFO_HEADER + 4 * i, bytes, 4, error)) {
            return false;
        }
        uint32_t mask = state->masks[i] = little_endian(bytes, 4);
        if (mask == 0 ? i < 3 : mask >> __builtin_ctz(mask) > UINT8_MAX) {
            return PHL_REFUSE(error, "the BMP has a colour of no bits or of more than 8, which "
                                     "phlin does not read; save it as TIFF or PNG");
        }
    }
    return true;
}

static bool check_encoding(const bmp_state *state, int64_t header_size, phl_error *error) {
    int bits = state->bits;
    uint32_t method = state->compression;
    bool has_fields = (method == BIT_FIELDS || method == ALPHA_BIT_FIELDS) &&
                      header_size != OS2_HEADER; /* where 3 is a Huffman code */
    bool has_indices = bits == 1 || bits == 2 || bits == 4 || bits == 8;
    bool has_colours = bits == 16 || bits == 24 || bits == 32;
    bool is_known = (has_indices && method == PLAIN) || (bits == 4 && method == RLE4) ||
                    (bits == 8 && method == RLE8) ||
                    (has_colours && (method == PLAIN || has_fields));
    return is_known || PHL_REFUSE(error,
                                  "the BMP has %d bits a pixel and compression %" PRIu32
                                  ", which phlin does not read; save it as TIFF or PNG",
                                  bits, method);
}

static bool open_bmp(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {.read_rows = read_rows};
    bmp_state *state = phl_volume_attach(volume, &reader, sizeof *state, error);
    uint8_t start[FILE_HEADER + 4];
    if (state == NULL || !phl_file_read(&volume->file, 0, start, sizeof start, error)) {
        return false;
    }
    /* The fields that a short header lacks are 0. */
    uint8_t header[INFO_HEADER] = {0};
    int64_t header_size = start[FILE_HEADER];
    if (!phl_file_read(&volume->file, FILE_HEADER, header, PHL_MIN(header_size, INFO_HEADER),
                       error)) {
        return false;
    }
    int field = header_size == CORE_HEADER ? 2 : 4;
    int64_t height = (int32_t)little_endian(header + 4 + field, field);
    int64_t size[] = {(int32_t)little_endian(header + 4, field), height < 0 ? -height : height};
    state->top_down = height < 0;
    state->bits = (int)little_endian(header + (header_size == CORE_HEADER ? 10 : 14), 2);
    state->compression = little_endian(header + 16, 4);
    state->offset = little_endian(start + 10, 4);
    state->pitch = (size[0] * state->bits + 31) / 32 * 4;
    if (state->offset < FILE_HEADER + header_size) {
        return PHL_REFUSE(error, "the BMP is damaged: its pixels start inside its header");
    }
    bool colour = state->bits > 8;
    if (!check_encoding(state, header_size, error) ||
        (colour && !read_masks(volume, header_size, error))) {
        return false;
    }
    phl_pixel_format pixels = {.bits = PHL_MIN(state->bits, 8),
                               .channels = colour ? 3 + (state->masks[3] != 0) : 1,
                               .colour = colour,
                               .has_alpha = state->masks[3] != 0};
    return phl_volume_set_layout(volume, 2, size, pixels, error) &&
           (colour || read_palette(volume, header_size, little_endian(header + 32, 4), error)) &&
           phl_volume_check_claim(
               volume, state->pitch * (size[1] - 1) + (size[0] * state->bits + 7) / 8,
               volume->file.size - state->offset, has_runs(state) ? RLE_RATIO : 1, error);
}

/* Two letters could start any text, so the header's size must be plausible too. */
static bool has_magic(phl_file *file, phl_span head) {
    (void)file;
    uint32_t size = head.length >= FILE_HEADER + 4 && memcmp(head.start, "BM", 2) == 0
                        ? little_endian((const uint8_t *)head.start + FILE_HEADER, 4)
                        : 0;
    return size >= CORE_HEADER && size <= V5_HEADER && size % 4 == 0;
}

const phl_file_format phl_bmp_format = {.name = "BMP",
                                        .extensions = "bmp|dib",
                                        .has_magic = has_magic,
                                        .holds = PHL_HOLDS_IMAGE,
                                        .may_be_slice = true,
                                        .open = open_bmp};
