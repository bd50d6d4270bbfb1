#include <png.h>
#include <string.h>

#include "base/libraries.h"
#include "base/memory.h"
#include "input/images/optional_readers.h"
#include "input/images/palette.h"
#include "input/text/file.h"
#include "input/volume/reader.h"

enum { LARGEST_IMAGE = 64 << 20, SIGNATURE_SIZE = 8, CHUNK_FRAME = 12 };
enum { FILTER_NONE, FILTER_SUB, FILTER_UP, FILTER_AVERAGE, FILTER_PAETH };

/* One pass over the file. It lives outside the functions that call setjmp. */
typedef struct decoding {
    phl_volume *volume;
    phl_error *error;
    bool error_is_set;
    png_structp png;
    png_infop info;
    int64_t offset;
    int64_t first_row, row_count; /* no rows when only the header is wanted */
    uint8_t *values;
    uint8_t *rows;
} decoding;

typedef struct png_state {
    phl_pixel_format stored; /* with the channel that was picked */
    bool interlaced;
    phl_palette palette;
} png_state;

static void on_error(png_structp png, const char *message) {
    decoding *pass = png_get_error_ptr(png);
    if (!pass->error_is_set) {
        phl_error_set(pass->error, PHL_BAD_INPUT, "the PNG is damaged: %s", message);
    }
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, const char *message) {
    (void)png;
    (void)message;
}

/* libpng would report exhaustion as if the file were at fault. */
static void *allocate(png_structp png, png_alloc_size_t size) {
    decoding *pass = png_get_mem_ptr(png);
    void *block = phl_allocate((int64_t)size, 1, pass->error);
    pass->error_is_set |= block == NULL;
    return block;
}

static void read_bytes(png_structp png, png_bytep bytes, size_t size) {
    decoding *pass = png_get_io_ptr(png);
    if (!phl_file_read(&pass->volume->file, pass->offset, bytes, (int64_t)size, pass->error)) {
        pass->error_is_set = true;
        png_error(png, "");
    }
    pass->offset += (int64_t)size;
}

static bool read_palette(decoding *pass) {
    phl_volume *volume = pass->volume;
    png_state *state = volume->state;
    png_colorp palette = NULL;
    int count = 0;
    png_get_PLTE(pass->png, pass->info, &palette, &count);
    bool uniform = count > 1;
    for (int i = 0; i < count; i++) {
        memcpy(volume->display.palette[i],
               (uint8_t[]){palette[i].red, palette[i].green, palette[i].blue}, 3);
        uniform &= palette[i].red == palette[0].red;
    }
    if (!phl_settle_palette(volume, count, &state->palette, pass->error)) {
        return false;
    }
    if (state->palette.all_greys && uniform &&
        png_get_valid(pass->png, pass->info, PNG_INFO_tRNS)) {
        PHL_VOLUME_WARN(volume, "only its transparency varies; save that as a grey image");
    }
    return true;
}

/* An animated PNG counts its frames in a chunk before the pixels, which begin at `end`. */
static bool warn_of_frames(phl_volume *volume, int64_t end, phl_error *error) {
    uint8_t start[CHUNK_FRAME];
    for (int64_t offset = SIGNATURE_SIZE; offset + CHUNK_FRAME < end;
         offset += CHUNK_FRAME + (int64_t)png_get_uint_32(start)) {
        if (!phl_file_read(&volume->file, offset, start, sizeof start, error)) {
            return false;
        }
        uint32_t frames = memcmp(start + 4, "acTL", 4) == 0 ? png_get_uint_32(start + 8) : 0;
        if (frames > 1) {
            PHL_VOLUME_WARN(volume,
                            "the PNG is animated, and only the first of its %" PRIu32
                            " frames is read; save them as a TIFF stack",
                            frames);
        }
    }
    return true;
}

static phl_pixel_format pixel_format(const decoding *pass) {
    int channels = png_get_channels(pass->png, pass->info);
    return (phl_pixel_format){.bits = png_get_bit_depth(pass->png, pass->info),
                              .channels = channels,
                              .colour = channels >= 3,
                              .has_alpha = channels % 2 == 0,
                              .big_endian = true};
}

static bool describe(decoding *pass) {
    phl_volume *volume = pass->volume;
    int64_t size[] = {png_get_image_width(pass->png, pass->info),
                      png_get_image_height(pass->png, pass->info)};
    png_state *state = volume->state;
    state->interlaced = png_get_interlace_type(pass->png, pass->info) != PNG_INTERLACE_NONE;
    if (!phl_volume_set_layout(volume, 2, size, pixel_format(pass), pass->error) ||
        !phl_volume_check_claim(volume, phl_volume_stored_bytes(volume), volume->file.size,
                                PHL_DEFLATE_RATIO, pass->error)) {
        return false;
    }
    state->stored = volume->pixels;
    if (png_get_valid(pass->png, pass->info, PNG_INFO_tRNS)) {
        PHL_VOLUME_NOTE(volume, "transparency is ignored");
    }
    return warn_of_frames(volume, pass->offset, pass->error) &&
           (png_get_color_type(pass->png, pass->info) != PNG_COLOR_TYPE_PALETTE ||
            read_palette(pass));
}

static void convert_row(const decoding *pass, const phl_pixel_format *pixels, const uint8_t *row,
                        int64_t y) {
    const phl_grid *layout = &pass->volume->layout;
    const png_state *state = pass->volume->state;
    int64_t width = layout->size[0];
    uint8_t *values =
        pass->values + (y - pass->first_row) * width * (int64_t)phl_type_size(layout->type);
    phl_volume_convert(pass->volume, pixels, row, 0, 0, width, values);
    phl_apply_palette(&state->palette, values, width);
}

static bool decode_rows(decoding *pass) {
    const phl_grid *layout = &pass->volume->layout;
    int sweeps = png_set_interlace_handling(pass->png);
    png_read_update_info(pass->png, pass->info);
    const png_state *state = pass->volume->state;
    phl_pixel_format pixels = pixel_format(pass);
    if (png_get_image_width(pass->png, pass->info) != layout->size[0] ||
        pixels.bits != state->stored.bits || pixels.channels != state->stored.channels) {
        return phl_refuse_changed(pass->error);
    }
    /* Each sweep of an interlaced image adds to the rows; one more row takes the unwanted. */
    int64_t pitch = (int64_t)png_get_rowbytes(pass->png, pass->info);
    if (!PHL_NEW(pass->rows, pitch * (sweeps > 1 ? pass->row_count + 1 : 1), pass->error)) {
        return false;
    }
    int64_t end = pass->first_row + pass->row_count;
    for (int sweep = sweeps - 1; sweep >= 0; sweep--) {
        for (int64_t y = 0; y < (sweep > 0 ? layout->size[1] : end); y++) {
            bool wanted = y >= pass->first_row && y < end;
            uint8_t *row =
                pass->rows + (wanted && sweeps > 1 ? y - pass->first_row + 1 : 0) * pitch;
            png_read_row(pass->png, row, NULL);
            if (wanted && sweep == 0) {
                convert_row(pass, &state->stored, row, y);
            }
        }
    }
    return true;
}

static bool decode_guarded(decoding *pass) {
    if (setjmp(png_jmpbuf(pass->png)) != 0) {
        return false;
    }
    png_set_read_fn(pass->png, pass, read_bytes);
    png_set_user_limits(pass->png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    /* Text and colour profiles do not matter, and can be slow to unpack. */
    png_set_keep_unknown_chunks(pass->png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
    png_read_info(pass->png, pass->info);
    return pass->row_count > 0 ? decode_rows(pass) : describe(pass);
}

static bool decode(decoding *pass) {
    pass->png = png_create_read_struct_2(PNG_LIBPNG_VER_STRING, pass, on_error, on_warning, pass,
                                         allocate, NULL);
    pass->info = pass->png != NULL ? png_create_info_struct(pass->png) : NULL;
    bool ok = (pass->info != NULL || phl_out_of_memory(pass->error)) && decode_guarded(pass);
    png_destroy_read_struct(&pass->png, &pass->info, NULL);
    free(pass->rows);
    return ok;
}

#if PHL_HAVE_DEFLATE
#include <libdeflate.h>

/* A quicker way through plain PNG files than libpng's: libdeflate unpacks the whole image at once.
 * It reports no fault. Where it gives up, libpng reads the file and says what is wrong. */

/* Moves the contents of the IDAT chunks to the front, and returns their size; 0 after a fault. */
static size_t join_data(uint8_t *bytes, int64_t size) {
    size_t joined = 0;
    for (int64_t offset = SIGNATURE_SIZE; offset + CHUNK_FRAME <= size;) {
        uint32_t length = png_get_uint_32(bytes + offset);
        const uint8_t *type = bytes + offset + 4;
        offset += CHUNK_FRAME + (int64_t)length;
        if (offset > size) {
            return 0;
        }
        if (memcmp(type, "IDAT", 4) == 0) {
            if (libdeflate_crc32(0, type, 4 + length) != png_get_uint_32(type + 4 + length)) {
                return 0;
            }
            memmove(bytes + joined, type + 4, length);
            joined += length;
        }
    }
    return joined;
}

static inline int paeth(int left, int above, int corner) {
    int to_left = abs(above - corner);
    int to_above = abs(left - corner);
    int to_corner = abs(left + above - 2 * corner);
    int other = to_above <= to_corner ? above : corner;
    return to_left <= PHL_MIN(to_above, to_corner) ? left : other;
}

/* Undoes a filter that depends on the pixel to the left, for one byte of each pixel. */
static void undo_along(int filter, uint8_t *row, const uint8_t *above, int64_t size, int step) {
    uint8_t left = 0;
    uint8_t corner = 0;
    for (int64_t i = 0; filter == FILTER_SUB && i < size; i += step) {
        row[i] = left += row[i];
    }
    for (int64_t i = 0; filter == FILTER_AVERAGE && i < size; i += step) {
        row[i] = left = (uint8_t)(row[i] + (left + above[i]) / 2);
    }
    for (int64_t i = 0; filter == FILTER_PAETH && i < size; i += step) {
        /* Segmented images are flat nearly everywhere, and there the prediction is plain. */
        row[i] = left =
            (uint8_t)(row[i] + (above[i] == corner ? left : paeth(left, above[i], corner)));
        corner = above[i];
    }
}

static void undo_upwards(uint8_t *restrict row, const uint8_t *restrict above, int64_t size) {
    for (int64_t i = 0; i < size; i++) {
        row[i] += above[i];
    }
}

/* `zeros` stand for the row above the first. */
static bool undo_filters(uint8_t *rows, const uint8_t *zeros, int64_t row_count, int64_t row_bytes,
                         int pixel_bytes) {
    const uint8_t *above = zeros;
    for (int64_t y = 0; y < row_count; y++) {
        uint8_t *row = rows + y * (row_bytes + 1) + 1;
        int filter = row[-1];
        if (filter > FILTER_PAETH) {
            return false;
        }
        if (filter == FILTER_UP) {
            undo_upwards(row, above, row_bytes);
        }
        for (int byte = 0; byte < pixel_bytes; byte++) {
            undo_along(filter, row + byte, above + byte, row_bytes - byte, pixel_bytes);
        }
        above = row;
    }
    return true;
}

/* The rows of an image that is not interlaced, each `row_bytes` long after one spare byte. The
 * caller frees them; NULL where the file is large, damaged or not of this size. */
static uint8_t *inflate_rows(phl_file *file, int64_t row_count, int64_t row_bytes,
                             int pixel_bytes) {
    int64_t size = row_count * (row_bytes + 1);
    if (size > LARGEST_IMAGE || file->size > LARGEST_IMAGE) {
        return NULL;
    }
    phl_error ignored;
    uint8_t *packed = NULL;
    uint8_t *rows = NULL;
    struct libdeflate_decompressor *inflater = libdeflate_alloc_decompressor();
    bool ok = inflater != NULL && PHL_NEW(packed, file->size, &ignored) &&
              PHL_NEW(rows, size + row_bytes, &ignored) &&
              phl_file_read(file, 0, packed, file->size, &ignored) &&
              libdeflate_zlib_decompress(inflater, packed, join_data(packed, file->size), rows,
                                         (size_t)size, NULL) == LIBDEFLATE_SUCCESS &&
              undo_filters(rows, memset(rows + size, 0, (size_t)row_bytes), row_count, row_bytes,
                           pixel_bytes);
    libdeflate_free_decompressor(inflater);
    free(packed);
    if (!ok) {
        free(rows);
        return NULL;
    }
    return rows;
}

static bool decode_quickly(const decoding *pass) {
    const png_state *state = pass->volume->state;
    const int64_t *size = pass->volume->layout.size;
    int pixel_bits = state->stored.bits * state->stored.channels;
    int64_t row_bytes = (size[0] * pixel_bits + 7) / 8;
    uint8_t *rows = state->interlaced ? NULL
                                      : inflate_rows(&pass->volume->file, size[1], row_bytes,
                                                     (pixel_bits + 7) / 8);
    if (rows == NULL) {
        return false;
    }
    for (int64_t y = pass->first_row; y < pass->first_row + pass->row_count; y++) {
        convert_row(pass, &state->stored, rows + y * (row_bytes + 1) + 1, y);
    }
    free(rows);
    return true;
}
#else
static bool decode_quickly(const decoding *pass) {
    (void)pass;
    return false;
}
#endif

static bool read_rows(phl_volume *volume, int64_t slice, int64_t first_row, int64_t row_count,
                      void *values, phl_error *error) {
    (void)slice;
    decoding pass = {.volume = volume,
                     .error = error,
                     .first_row = first_row,
                     .row_count = row_count,
                     .values = values};
    return decode_quickly(&pass) || decode(&pass);
}

bool phl_open_png(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {.read_rows = read_rows};
    return phl_volume_attach(volume, &reader, sizeof(png_state), error) != NULL &&
           decode(&(decoding){.volume = volume, .error = error});
}
