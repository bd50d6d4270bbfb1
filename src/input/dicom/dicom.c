#include "input/dicom/dicom.h"

#include <math.h>

#include "base/path.h"
#include "input/dicom/frame.h"
#include "input/dicom/geometry.h"
#include "input/dicom/series.h"
#include "input/format.h"
#include "input/volume/byte_order.h"

typedef struct dicom_state {
    phl_dicom_image *images; /* one for each file that was listed */
    phl_dicom_frames slices;
    const phl_dicom_image *current; /* whose bytes `source` gives */
    phl_dicom_source source;
    phl_file member; /* of a folder */
} dicom_state;

static void close_source(dicom_state *state) {
    phl_stream_close(state->source.stream);
    phl_file_close(&state->member);
    state->source = (phl_dicom_source){0};
    state->current = NULL;
}

static void close_dicom(void *opened) {
    dicom_state *state = opened;
    close_source(state);
    free(state->images);
    free(state->slices.items);
}

static bool open_file(phl_volume *volume, int64_t index, phl_error *error) {
    dicom_state *state = volume->state;
    close_source(state);
    state->source.file = index == 0 ? &volume->file : &state->member;
    return index == 0 || phl_file_open(&state->member, volume->files[index].path, error);
}

static bool fail_in_file(const phl_volume *volume, int64_t index, phl_error *error) {
    return index > 0 && PHL_FAIL_IN(error, "%s", phl_path_name(volume->files[index].path));
}

static bool open_source(phl_volume *volume, const phl_dicom_image *image, phl_error *error) {
    dicom_state *state = volume->state;
    if (image->file > 0) {
        phl_volume_use_file(volume, image->file);
    }
    bool ok = state->current == image ||
              (open_file(volume, image->file, error) &&
               (image->deflated_from == 0 ||
                phl_stream_open_deflate(state->source.file, image->deflated_from,
                                        &state->source.stream, error)));
    state->current = ok ? image : NULL;
    return ok;
}

/* The unused bits below a sample, which only old editions of the standard allow. */
static int low_bits(const phl_dicom_image *image) {
    return image->high_bit < image->bits_allocated && image->codec != PHL_DICOM_LOSSLESS_JPEG
               ? PHL_MAX(image->high_bit + 1 - image->bits_stored, 0)
               : 0;
}

static void load_values(const phl_dicom_image *image, const uint8_t *samples, int count,
                        double *values) {
    int64_t size = phl_dicom_sample_size(image);
    if (image->is_floating) {
        phl_pixel_format format = phl_plain_pixels(size == 4 ? PHL_FLOAT32 : PHL_FLOAT64, false);
        phl_pixels_as_doubles(format, samples, count, values);
        return;
    }
    /* The bits that are not stored ones may hold an overlay. */
    int shift = low_bits(image);
    int64_t mask = ((int64_t)1 << image->bits_stored) - 1;
    int64_t sign = image->is_signed ? mask / 2 + 1 : 0;
    for (int i = 0; i < count; i++) {
        uint32_t bits = size == 2 ? phl_load_uint32(samples + 2 * (int64_t)i, 2, false)
                                  : phl_load_uint32(samples + i * size, (int)size, false);
        values[i] = (double)(((bits >> shift & mask) ^ sign) - sign);
    }
}

static void rescale(const phl_dicom_frame *frame, const uint8_t *samples, int64_t count,
                    phl_type type, void *values) {
    enum { BATCH = 256 };
    for (int64_t done = 0; done < count; done += BATCH) {
        double stored[BATCH];
        int batch = (int)PHL_MIN(count - done, BATCH);
        load_values(frame->image, samples + done * phl_dicom_sample_size(frame->image), batch,
                    stored);
        for (int i = 0; i < batch; i++) {
            phl_store_value(type, values, done + i, stored[i] * frame->slope + frame->intercept);
        }
    }
}

static bool read_rows(phl_volume *volume, int64_t slice, int64_t first_row, int64_t row_count,
                      void *values, phl_error *error) {
    dicom_state *state = volume->state;
    const phl_dicom_frame *frame = &state->slices.items[slice];
    const phl_dicom_image *image = frame->image;
    int64_t count = row_count * image->columns;
    uint8_t *samples;
    bool ok = PHL_NEW(samples, count * image->samples * phl_dicom_sample_size(image), error) &&
              open_source(volume, image, error) &&
              phl_dicom_decode(&state->source, frame, first_row, row_count, samples, error);
    if (ok && image->samples > 1) {
        phl_volume_convert(volume, &volume->pixels, samples, 0, 0, count, values);
    } else if (ok) {
        rescale(frame, samples, count, volume->layout.type, values);
    }
    free(samples);
    return ok || fail_in_file(volume, image->file, error);
}

/* A frame's samples, and its compressed bytes and JPEG's own samples beside them. */
static int64_t memory(const phl_volume *volume, const int64_t *size) {
    (void)size;
    const dicom_state *state = volume->state;
    const phl_dicom_image *image = state->slices.items->image;
    int64_t bytes =
        (int64_t)image->rows * image->columns * image->samples * phl_dicom_sample_size(image);
    return 4 * bytes +
           (image->deflated_from > 0 ? phl_stream_memory(bytes * state->slices.count) : 0);
}

static bool is_rescaled(const phl_dicom_frame *frame) {
    return frame->image->samples == 1 && (frame->slope != 1 || frame->intercept != 0);
}

/* The narrowest type that holds every value that the slices could have, exactly. */
static phl_type type_of_values(const phl_dicom_frames *slices) {
    double lowest = 0;
    double highest = 0;
    bool are_whole = true;
    bool are_single = true;
    for (int64_t i = 0; i < slices->count; i++) {
        const phl_dicom_frame *frame = &slices->items[i];
        const phl_dicom_image *image = frame->image;
        double levels = ldexp(1, image->bits_stored);
        double first = (image->is_signed ? -levels / 2 : 0) * frame->slope + frame->intercept;
        double last = first + (levels - 1) * frame->slope;
        lowest = fmin(lowest, fmin(first, last));
        highest = fmax(highest, fmax(first, last));
        are_whole &= !image->is_floating && frame->slope == floor(frame->slope) &&
                     frame->intercept == floor(frame->intercept);
        are_single &= image->is_floating && image->bits_allocated == 32 && !is_rescaled(frame);
    }
    static const phl_type types[][2] = {
        {PHL_UINT8, PHL_INT8}, {PHL_UINT16, PHL_INT16}, {PHL_UINT32, PHL_INT32}};
    for (int i = 0; are_whole && i < PHL_LENGTH(types); i++) {
        double end = ldexp(1, (8 << i) - (lowest < 0));
        if (lowest >= -end && highest < end) {
            return types[i][lowest < 0];
        }
    }
    return are_single ? PHL_FLOAT32 : PHL_FLOAT64;
}

static void remark_on_values(phl_volume *volume, const phl_dicom_frame *frame,
                             const phl_dicom_image *first) {
    const phl_dicom_image *image = frame->image;
    volume->info.lossy |= image->is_lossy;
    if (is_rescaled(frame)) {
        PHL_VOLUME_NOTE(volume, "RescaleSlope and RescaleIntercept are applied");
    }
    if (strcmp(image->photometric, first->photometric) != 0) {
        PHL_VOLUME_WARN(volume, "the slices differ in their PhotometricInterpretation, so one "
                                "value may stand for different phases; save all slices alike");
    } else if (strcmp(image->photometric, "MONOCHROME1") == 0) {
        PHL_VOLUME_NOTE(volume, "MONOCHROME1 shows high values as dark; they are not inverted");
    } else if (strcmp(image->photometric, "PALETTE COLOR") == 0) {
        PHL_VOLUME_NOTE(volume, "the palette is ignored; the stored indices are used");
    }
    if (image->has_padding) {
        PHL_VOLUME_NOTE(volume, "pixels outside the field of view may hold a padding value, which "
                                "is read like any other; `mask` leaves them out");
    }
    if (image->has_modality_lut) {
        PHL_VOLUME_WARN(volume, "its modality lookup table is not applied; if you need its units, "
                                "save the result of pydicom's apply_modality_lut as .npy");
    }
    if (image->is_mosaic) {
        PHL_VOLUME_WARN(volume, "each image is a mosaic of slices, and is read as one; convert "
                                "the series with dcm2niix");
    }
    if (!image->is_floating && low_bits(image) > 0) {
        PHL_VOLUME_WARN(volume, "the samples are shifted down as HighBit demands, which some "
                                "programs ignore; check the range of the values");
    }
}

static bool describe(phl_volume *volume, phl_error *error) {
    const dicom_state *state = volume->state;
    const phl_dicom_frames *slices = &state->slices;
    const phl_dicom_image *first = slices->items->image;
    for (int64_t i = 0; i < slices->count; i++) {
        const phl_dicom_frame *frame = &slices->items[i];
        const phl_dicom_image *image = frame->image;
        bool is_alike = image->samples == first->samples &&
                        (image->samples == 1 || image->bits_allocated == first->bits_allocated);
        if (!phl_dicom_check_frame(frame, volume->files[0].path, error) ||
            !(is_alike || PHL_REFUSE(error, "its colours are not stored as the first slice's")) ||
            !(frame->slope != 0 || PHL_REFUSE(error, "its RescaleSlope is 0"))) {
            return fail_in_file(volume, image->file, error);
        }
        remark_on_values(volume, frame, first);
    }
    int64_t size[] = {first->columns, first->rows, slices->count};
    phl_pixel_format colours = {.bits = first->bits_allocated, .channels = 3, .colour = true};
    return phl_volume_set_layout(
               volume, slices->count > 1 ? 3 : 2, size,
               first->samples > 1 ? colours : phl_plain_pixels(type_of_values(slices), false),
               error) &&
           phl_dicom_set_spacing(volume, slices, error);
}

static bool read_headers(phl_volume *volume, phl_error *error) {
    dicom_state *state = volume->state;
    for (int64_t i = volume->file.is_folder; i < volume->file_count; i++) {
        if (!open_file(volume, i, error) ||
            !phl_dicom_read_header(state->source.file, &state->images[i], &state->slices, error)) {
            return fail_in_file(volume, i, error);
        }
        state->images[i].file = i;
    }
    close_source(state);
    return state->slices.count > 0 ||
           PHL_REFUSE(error,
                      "it holds DICOM without an image, such as a DICOMDIR or a report; name the "
                      "folder that holds the slices of one series");
}

/* A slice that is cut off early looks like a report, but has the slices' series or none. */
static void remark_on_other_files(phl_volume *volume) {
    const dicom_state *state = volume->state;
    for (int64_t i = 1; i < volume->file_count; i++) {
        const phl_dicom_image *image = &state->images[i];
        const char *name = phl_path_name(volume->files[i].path);
        if (image->rows > 0) {
            continue;
        }
        if (!image->is_directory &&
            (image->series[0] == '\0' ||
             strcmp(image->series, state->slices.items->image->series) == 0)) {
            PHL_VOLUME_WARN(
                volume, "'%.60s' holds no image, and is left out; if it is a slice, it is cut off",
                name);
        } else {
            PHL_VOLUME_NOTE(
                volume,
                "DICOM files without an image, such as reports or a DICOMDIR, are left out");
        }
    }
}

/* In the slices' order, the files have the same hash under any names. */
static bool keep_used_files(phl_volume *volume, phl_error *error) {
    dicom_state *state = volume->state;
    phl_known_file *kept;
    if (!PHL_NEW(kept, volume->file_capacity, error)) {
        return false;
    }
    int64_t count = 1;
    kept[0] = volume->files[0];
    for (int64_t i = 0; i < state->slices.count; i++) {
        int64_t listed = state->slices.items[i].image - state->images;
        if (volume->files[listed].path != NULL) {
            state->images[listed].file = count;
            kept[count++] = volume->files[listed];
            volume->files[listed].path = NULL;
        }
    }
    for (int64_t i = 1; i < volume->file_count; i++) {
        free(volume->files[i].path);
    }
    free(volume->files);
    volume->files = kept;
    volume->file_count = count;
    return true;
}

bool phl_open_dicom(phl_volume *volume, phl_error *error) {
    static const phl_volume_reader reader = {
        .read_rows = read_rows, .close = close_dicom, .memory = memory, .separates_slices = true};
    dicom_state *state = phl_volume_attach(volume, &reader, sizeof *state, error);
    if (state == NULL || !PHL_NEW(state->images, volume->file_count, error) ||
        !read_headers(volume, error) || !phl_dicom_choose_slices(volume, &state->slices, error) ||
        !describe(volume, error)) {
        return false;
    }
    remark_on_other_files(volume);
    return !volume->file.is_folder || keep_used_files(volume, error);
}

static bool has_magic(phl_file *file, phl_span head) {
    (void)head;
    return phl_is_dicom(file);
}

const phl_file_format phl_dicom_format = {.name = "DICOM",
                                          .extensions = "dcm|dicom|ima",
                                          .has_magic = has_magic,
                                          .holds = PHL_HOLDS_IMAGE,
                                          .open = phl_open_dicom};
