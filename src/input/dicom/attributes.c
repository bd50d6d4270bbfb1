#include "input/dicom/attributes.h"

#include <math.h>

#include "base/memory.h"
#include "input/text/file.h"
#include "input/text/number.h"
#include "input/volume/byte_order.h"

enum {
    MEDIA_STORAGE_SOP_CLASS = 0x00020002,
    TRANSFER_SYNTAX = 0x00020010,
    IMAGE_TYPE = 0x00080008,
    SOP_INSTANCE_UID = 0x00080018,
    SERIES_DESCRIPTION = 0x0008103e,
    FRAME_TYPE = 0x00089007,
    SLICE_THICKNESS = 0x00180050,
    ECHO_NUMBERS = 0x00180086,
    SPACING_BETWEEN_SLICES = 0x00180088,
    EFFECTIVE_ECHO_TIME = 0x00189082,
    SERIES_INSTANCE_UID = 0x0020000e,
    SERIES_NUMBER = 0x00200011,
    ACQUISITION_NUMBER = 0x00200012,
    INSTANCE_NUMBER = 0x00200013,
    IMAGE_POSITION = 0x00200032,
    IMAGE_ORIENTATION = 0x00200037,
    TEMPORAL_POSITION_IDENTIFIER = 0x00200100,
    STACK_ID = 0x00209056,
    TEMPORAL_POSITION_INDEX = 0x00209128,
    SAMPLES_PER_PIXEL = 0x00280002,
    PHOTOMETRIC_INTERPRETATION = 0x00280004,
    PLANAR_CONFIGURATION = 0x00280006,
    NUMBER_OF_FRAMES = 0x00280008,
    ROWS = 0x00280010,
    COLUMNS = 0x00280011,
    PIXEL_SPACING = 0x00280030,
    BITS_ALLOCATED = 0x00280100,
    BITS_STORED = 0x00280101,
    HIGH_BIT = 0x00280102,
    PIXEL_REPRESENTATION = 0x00280103,
    PIXEL_PADDING_VALUE = 0x00280120,
    RESCALE_INTERCEPT = 0x00281052,
    RESCALE_SLOPE = 0x00281053,
    LOSSY_IMAGE_COMPRESSION = 0x00282110,
    REFERENCED_SEGMENT_NUMBER = 0x0062000b
};

void phl_dicom_set_defaults(phl_dicom_attributes *to) {
    *to->image = (phl_dicom_image){.series_number = NAN, .instance_number = NAN, .samples = 1};
    *to->frame = (phl_dicom_frame){.image = to->image,
                                   .position = {NAN, NAN, NAN},
                                   .orientation = {NAN, NAN, NAN, NAN, NAN, NAN},
                                   .pixel_spacing = {NAN, NAN},
                                   .slice_spacing = NAN,
                                   .thickness = NAN,
                                   .slope = 1};
    to->frame_count = 1;
}

/* Values are padded with a blank or a NUL. */
static phl_span unpadded(phl_span value) {
    value.length = (int64_t)strnlen(value.start, (size_t)value.length);
    return phl_span_trim(value);
}

/* Messages quote these texts, whose character sets are many, so only ASCII is kept. */
static void set_text(char *text, int64_t size, phl_span value) {
    value = unpadded(value);
    memset(text, 0, (size_t)size);
    for (int64_t i = 0; i < PHL_MIN(value.length, size - 1); i++) {
        text[i] = (char)(value.start[i] >= ' ' && value.start[i] <= '~' ? value.start[i] : '?');
    }
}

/* Leaves `numbers` alone unless the value starts with `count` of them, between backslashes. */
static bool set_numbers(double *numbers, int count, phl_span value) {
    double found[6];
    value = unpadded(value);
    for (int i = 0; i < count; i++) {
        phl_span word = phl_span_before(value, "\\");
        if (!phl_parse_either_mark(phl_span_trim(word), &found[i]) || !(fabs(found[i]) < 1e100)) {
            return false;
        }
        value = phl_span_from(value, PHL_MIN(word.length + 1, value.length));
    }
    memcpy(numbers, found, (size_t)count * sizeof *found);
    return true;
}

/* For the numbers without which the voxels would be wrong. */
static bool require_number(double *number, phl_span value, const char *name, phl_error *error) {
    return unpadded(value).length == 0 || set_numbers(number, 1, value) ||
           PHL_REFUSE(error, "its %s is not a number", name);
}

static double checksum(phl_span value) {
    uint32_t sum = 0;
    for (int64_t i = 0; i < value.length; i++) {
        sum = 31 * sum + (uint8_t)value.start[i];
    }
    return sum;
}

static void set_frame_attribute(phl_dicom_frame *frame, uint32_t tag, phl_span value,
                                uint32_t integer) {
    switch (tag) {
    case IMAGE_POSITION:
        set_numbers(frame->position, 3, value);
        break;
    case IMAGE_ORIENTATION:
        set_numbers(frame->orientation, 6, value);
        break;
    case PIXEL_SPACING:
        set_numbers(frame->pixel_spacing, 2, value);
        break;
    case SPACING_BETWEEN_SLICES:
        set_numbers(&frame->slice_spacing, 1, value);
        break;
    case SLICE_THICKNESS:
        set_numbers(&frame->thickness, 1, value);
        break;
    case ECHO_NUMBERS:
        set_numbers(&frame->variants[PHL_DICOM_ECHO], 1, value);
        break;
    case EFFECTIVE_ECHO_TIME:
        frame->variants[PHL_DICOM_ECHO] = checksum(value);
        break;
    case TEMPORAL_POSITION_IDENTIFIER:
        set_numbers(&frame->variants[PHL_DICOM_TIME], 1, value);
        break;
    case TEMPORAL_POSITION_INDEX:
        frame->variants[PHL_DICOM_TIME] = integer;
        break;
    case STACK_ID:
        set_numbers(&frame->variants[PHL_DICOM_STACK], 1, value);
        break;
    case REFERENCED_SEGMENT_NUMBER:
        frame->variants[PHL_DICOM_STACK] = integer;
        break;
    case IMAGE_TYPE:
    case FRAME_TYPE:
        frame->variants[PHL_DICOM_IMAGE_TYPE] = checksum(value);
        break;
    case ACQUISITION_NUMBER:
        set_numbers(&frame->variants[PHL_DICOM_ACQUISITION], 1, value);
        break;
    default:
        break;
    }
}

static void set_image_attribute(phl_dicom_image *image, uint32_t tag, phl_span value, int word) {
    switch (tag) {
    case MEDIA_STORAGE_SOP_CLASS:
        image->is_directory = phl_span_is(unpadded(value), "1.2.840.10008.1.3.10");
        break;
    case TRANSFER_SYNTAX:
        set_text(image->syntax, sizeof image->syntax, value);
        break;
    case SOP_INSTANCE_UID:
        set_text(image->instance, sizeof image->instance, value);
        break;
    case SERIES_INSTANCE_UID:
        set_text(image->series, sizeof image->series, value);
        break;
    case SERIES_DESCRIPTION:
        set_text(image->description, sizeof image->description, value);
        break;
    case PHOTOMETRIC_INTERPRETATION:
        set_text(image->photometric, sizeof image->photometric, value);
        break;
    case SERIES_NUMBER:
        set_numbers(&image->series_number, 1, value);
        break;
    case INSTANCE_NUMBER:
        set_numbers(&image->instance_number, 1, value);
        break;
    case SAMPLES_PER_PIXEL:
        image->samples = word;
        break;
    case PLANAR_CONFIGURATION:
        image->is_planar = word == 1;
        break;
    case ROWS:
        image->rows = word;
        break;
    case COLUMNS:
        image->columns = word;
        break;
    case BITS_ALLOCATED:
        image->bits_allocated = word;
        break;
    case BITS_STORED:
        image->bits_stored = word;
        break;
    case HIGH_BIT:
        image->high_bit = word;
        break;
    case PIXEL_REPRESENTATION:
        image->is_signed = word == 1;
        break;
    case PIXEL_PADDING_VALUE:
        image->has_padding = value.length > 0;
        break;
    case LOSSY_IMAGE_COMPRESSION:
        image->is_lossy = phl_span_starts(value, "01");
        break;
    case IMAGE_TYPE:
        image->is_localizer = phl_span_find(value, "LOCALIZER") >= 0;
        image->is_mosaic = phl_span_find(value, "MOSAIC") >= 0;
        break;
    default:
        break;
    }
}

bool phl_dicom_set_attribute(phl_dicom_attributes *to, uint32_t tag, phl_span value,
                             bool big_endian, phl_error *error) {
    switch (tag) {
    case RESCALE_SLOPE:
        return require_number(&to->frame->slope, value, "RescaleSlope", error);
    case RESCALE_INTERCEPT:
        return require_number(&to->frame->intercept, value, "RescaleIntercept", error);
    case NUMBER_OF_FRAMES:
        return require_number(&to->frame_count, value, "NumberOfFrames", error);
    default:
        break;
    }
    uint32_t integer =
        phl_load_uint32((const uint8_t *)value.start, (int)PHL_MIN(value.length, 4), big_endian);
    set_frame_attribute(to->frame, tag, value, integer);
    set_image_attribute(to->image, tag, value, (int)(integer & UINT16_MAX));
    return true;
}

bool phl_dicom_check_image(const phl_dicom_attributes *read, phl_error *error) {
    const phl_dicom_image *image = read->image;
    if (image->rows == 0 || image->columns == 0 || image->samples == 0 ||
        image->bits_allocated == 0) {
        return PHL_REFUSE(error, "it lacks Rows, Columns, SamplesPerPixel or BitsAllocated");
    }
    if (image->bits_stored > image->bits_allocated) {
        return PHL_REFUSE(error, "its BitsStored, %d, exceeds its BitsAllocated, %d",
                          image->bits_stored, image->bits_allocated);
    }
    return (read->frame_count >= 0 && read->frame_count <= PHL_MOST_DICOM_FRAMES) ||
           PHL_REFUSE(error, "it claims %g frames; the limit is %d", read->frame_count,
                      PHL_MOST_DICOM_FRAMES);
}
