#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h>

#include <jerror.h>

#include "input/images/optional_readers.h"
#include "input/volume/reader.h"

/* A flat block of 64 pixels takes a bit or more. */
enum { BEST_RATIO = 4096 };

/* One pass over the file. libjpeg's callbacks find it from its first member. */
typedef struct decoding {
    struct jpeg_decompress_struct jpeg;
    struct jpeg_error_mgr errors;
    struct jpeg_source_mgr source;
    jmp_buf escape;
    phl_volume *volume;
    phl_error *error;
    int64_t offset;
    int64_t first_row, row_count; /* no rows when only the header is wanted */
    uint8_t *values, *row;
    uint8_t input[PHL_FILE_WINDOW];
} decoding;

static void on_error(j_common_ptr jpeg) {
    decoding *pass = (decoding *)jpeg;
    char message[JMSG_LENGTH_MAX];
    jpeg->err->format_message(jpeg, message);
    phl_error_set(pass->error,
                  jpeg->err->msg_code == JERR_OUT_OF_MEMORY ? PHL_NO_MEMORY : PHL_BAD_INPUT,
                  "cannot decode the JPEG: %s", message);
    longjmp(pass->escape, 1);
}

/* After most warnings, libjpeg would make pixels up. */
static void on_message(j_common_ptr jpeg, int level) {
    int code = jpeg->err->msg_code;
    if (level < 0 && code != JWRN_EXTRANEOUS_DATA && code != JWRN_JFIF_MAJOR &&
        code != JWRN_ADOBE_XFORM && code != JWRN_NOT_SEQUENTIAL) {
        on_error(jpeg);
    }
}

static boolean fill_input(j_decompress_ptr jpeg) {
    decoding *pass = (decoding *)jpeg;
    phl_file *file = &pass->volume->file;
    int64_t count = PHL_MAX(PHL_MIN(file->size - pass->offset, PHL_FILE_WINDOW), 1);
    if (!phl_file_read(file, pass->offset, pass->input, count, pass->error)) {
        longjmp(pass->escape, 1);
    }
    pass->offset += count;
    pass->source.next_input_byte = pass->input;
    pass->source.bytes_in_buffer = (size_t)count;
    return TRUE;
}

static void skip_input(j_decompress_ptr jpeg, long count) {
    decoding *pass = (decoding *)jpeg;
    pass->offset += PHL_MAX(count, 0) - (int64_t)pass->source.bytes_in_buffer;
    pass->source.bytes_in_buffer = 0;
}

static void do_nothing(j_decompress_ptr jpeg) {
    (void)jpeg;
}

static bool describe(decoding *pass) {
    phl_volume *volume = pass->volume;
    J_COLOR_SPACE space = pass->jpeg.out_color_space;
    if (space != JCS_GRAYSCALE && space != JCS_RGB) {
        return PHL_REFUSE(pass->error, "the JPEG is neither grey nor RGB; CMYK is not supported");
    }
    int64_t size[] = {pass->jpeg.image_width, pass->jpeg.image_height};
    phl_pixel_format pixels = {
        .bits = 8, .channels = space == JCS_RGB ? 3 : 1, .colour = space == JCS_RGB};
    return phl_volume_set_layout(volume, 2, size, pixels, pass->error) &&
           phl_volume_check_claim(volume, size[0] * size[1], volume->file.size, BEST_RATIO,
                                  pass->error);
}

static bool decode_rows(decoding *pass) {
    const phl_volume *volume = pass->volume;
    int64_t width = volume->layout.size[0];
    jpeg_start_decompress(&pass->jpeg);
    if (pass->jpeg.output_width != width ||
        pass->jpeg.output_components != volume->pixels.channels) {
        return phl_refuse_changed(pass->error);
    }
    if (!PHL_NEW(pass->row, phl_volume_row_bytes(volume), pass->error)) {
        return false;
    }
    for (int64_t y = -pass->first_row; y < pass->row_count; y++) {
        jpeg_read_scanlines(&pass->jpeg, &pass->row, 1);
        if (y >= 0) {
            phl_convert_pixels(&volume->pixels, PHL_UINT8, pass->row, 0, 0, width,
                               pass->values + y * width);
        }
    }
    return true;
}

static bool decode_guarded(decoding *pass) {
    if (setjmp(pass->escape) != 0) {
        return false;
    }
    jpeg_create_decompress(&pass->jpeg);
    pass->jpeg.src = &pass->source;
    jpeg_read_header(&pass->jpeg, TRUE);
    return pass->row_count > 0 ? decode_rows(pass) : describe(pass);
}

static bool read_rows(phl_volume *volume, int64_t slice, int64_t first_row, int64_t row_count,
                      void *values, phl_error *error) {
    (void)slice;
    decoding pass = {.source = {.init_source = do_nothing,
                                .fill_input_buffer = fill_input,
                                .skip_input_data = skip_input,
                                .resync_to_restart = jpeg_resync_to_restart,
                                .term_source = do_nothing},
                     .volume = volume,
                     .error = error,
                     .first_row = first_row,
                     .row_count = row_count,
                     .values = values};
    pass.jpeg.err = jpeg_std_error(&pass.errors);
    pass.errors.error_exit = on_error;
    pass.errors.emit_message = on_message;
    bool ok = decode_guarded(&pass);
    jpeg_destroy_decompress(&pass.jpeg);
    free(pass.row);
    return ok;
}

bool phl_open_jpeg(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {.read_rows = read_rows};
    volume->info.lossy = true;
    return phl_volume_attach(volume, &reader, 0, error) != NULL &&
           read_rows(volume, 0, 0, 0, NULL, error);
}
