#include "input/dicom/frame.h"

#include <inttypes.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/path.h"
#include "input/dicom/lossless_jpeg.h"
#include "input/text/python_line.h"
#include "input/volume/byte_order.h"

enum { ITEM_HEADER = 8, RLE_HEADER = 64, RLE_RATIO = 64 };

/* The pixels from `first` on that are wanted, and where they go. */
typedef struct pixel_range {
    int64_t first, count;
    uint8_t *samples;
} pixel_range;

static int64_t pixel_count(const phl_dicom_image *image) {
    return (int64_t)image->rows * image->columns;
}

static const char *name_of_syntax(const char *uid) {
    static const char prefix[] = "1.2.840.10008.1.2.4.";
    long kind =
        phl_span_starts(phl_span_of(uid), prefix) ? strtol(uid + sizeof prefix - 1, NULL, 10) : 0;
    return kind == 50 || kind == 51     ? "lossy JPEG"
           : kind == 80 || kind == 81   ? "JPEG-LS"
           : kind >= 90 && kind <= 93   ? "JPEG 2000"
           : kind >= 201 && kind <= 203 ? "JPEG 2000"
                                        : uid;
}

static bool refuse_unread(const char *what, const char *name, const char *conversion,
                          const char *path, phl_error *error) {
    char python[PHL_MESSAGE_SIZE] = "";
    if (phl_path_is_folder(path)) {
        phl_append_format(
            python, sizeof python,
            "import os, pathlib, pydicom; os.mkdir('out'); [(%s, "
            "d.save_as(f'out/{p.name}')) for p in pathlib.Path('FILE').iterdir() if "
            "p.is_file() and pydicom.misc.is_dicom(p) for d in [pydicom.dcmread(p)] if "
            "'PixelData' in d]",
            conversion);
    } else {
        phl_append_format(python, sizeof python,
                          "import pydicom; d = pydicom.dcmread('FILE', force=True); %s; "
                          "d.save_as('out.dcm')",
                          conversion);
    }
    phl_error_set(error, PHL_BAD_INPUT, "the file is DICOM %s %s, which phlin does not read", what,
                  name);
    return phl_offer_python(python, path, error);
}

bool phl_dicom_check_frame(const phl_dicom_frame *frame, const char *path, phl_error *error) {
    const phl_dicom_image *image = frame->image;
    if (image->codec == PHL_DICOM_UNREAD) {
        return refuse_unread("compressed as", name_of_syntax(image->syntax),
                             "d.file_meta.TransferSyntaxUID.is_compressed and d.decompress()", path,
                             error);
    }
    if (image->samples != 1 && (image->samples != 3 || strcmp(image->photometric, "RGB") != 0)) {
        return refuse_unread("in the colours", image->photometric,
                             "d.set_pixel_data(d.pixel_array, 'RGB', d.BitsStored)", path, error);
    }
    int bits = image->bits_allocated;
    bool is_native = image->codec == PHL_DICOM_NATIVE;
    bool is_plain = is_native && image->samples == 1;
    if (image->is_floating ? !is_plain || (bits != 32 && bits != 64)
                           : bits != 8 && bits != 16 && !(bits == 1 && is_plain) &&
                                 !(bits == 32 && image->codec != PHL_DICOM_LOSSLESS_JPEG)) {
        return PHL_REFUSE(error, "DICOM samples of %d bits are not supported in this encoding",
                          bits);
    }
    int64_t needed =
        (pixel_count(image) * image->samples * bits * (is_native ? frame->number + 1 : 1) + 7) / 8;
    /* A JPEG sample takes at least one bit. */
    int64_t ratio = is_native ? 1 : image->codec == PHL_DICOM_RLE ? RLE_RATIO : bits;
    return needed / ratio <= frame->size ||
           PHL_REFUSE(error,
                      "the file is cut off or its header is wrong: its pixels need %" PRId64
                      " bytes, but it holds %" PRId64,
                      needed, frame->size);
}

/* The first pixel is the lowest bit, and frames are not padded to whole bytes. */
static bool read_bits(phl_dicom_source *source, const phl_dicom_frame *frame, pixel_range range,
                      phl_error *error) {
    int64_t first = frame->number * pixel_count(frame->image) + range.first;
    int64_t size = (first % 8 + range.count + 7) / 8;
    uint8_t *bytes;
    bool ok = PHL_NEW(bytes, size, error) &&
              phl_dicom_read(source, frame->offset + first / 8, bytes, size, error);
    for (int64_t i = 0, bit = first % 8; ok && i < range.count; i++, bit++) {
        range.samples[i] = bytes[bit / 8] >> bit % 8 & 1;
    }
    free(bytes);
    return ok;
}

static bool read_native(phl_dicom_source *source, const phl_dicom_frame *frame, pixel_range range,
                        phl_error *error) {
    const phl_dicom_image *image = frame->image;
    int64_t size = phl_dicom_sample_size(image);
    int64_t planes = image->is_planar ? image->samples : 1;
    int64_t pixel_size = size * image->samples / planes;
    int64_t length = range.count * pixel_size;
    int64_t start = (frame->number * planes * pixel_count(image) + range.first) * pixel_size;
    if (planes == 1 && !image->big_endian) {
        return phl_dicom_read(source, frame->offset + start, range.samples, length, error);
    }
    /* Sizes are powers of two, so flipping the low bits of an offset reverses a word. */
    int64_t flip = image->swaps_bytes ? 1 : image->big_endian ? size - 1 : 0;
    uint8_t *bytes;
    bool ok = PHL_NEW(bytes, length + 2 * flip, error);
    for (int64_t plane = 0; ok && plane < planes; plane++) {
        int64_t lead = start & flip;
        ok = phl_dicom_read(source, frame->offset + start - lead, bytes,
                            (lead + length + flip) & ~flip, error);
        for (int64_t at = 0; ok && at < length; at += size) {
            for (int64_t i = 0; i < size; i++) {
                range.samples[at * planes + plane * size + i] = bytes[(lead + at + i) ^ flip];
            }
        }
        start += pixel_count(image) * pixel_size;
    }
    free(bytes);
    return ok;
}

/* PackBits. Writes every `step`-th byte of `target`. */
static bool unpack_segment(const uint8_t *bytes, int64_t size, pixel_range range, int64_t step,
                           uint8_t *target) {
    int64_t end = range.first + range.count;
    int64_t pixel = 0;
    for (int64_t at = 0; at < size && pixel < end;) {
        int code = bytes[at++];
        bool is_run = code > 128;
        int count = is_run ? 257 - code : code < 128 ? code + 1 : 0;
        if (at + (is_run ? 1 : count) > size) {
            return false;
        }
        for (int64_t i = PHL_MAX(range.first - pixel, 0); i < count && pixel + i < end; i++) {
            target[(pixel + i - range.first) * step] = bytes[at + (is_run ? 0 : i)];
        }
        at += is_run ? 1 : count;
        pixel += count;
    }
    return pixel >= end;
}

/* Annex G of part 5: a segment for each byte of each sample, the highest byte first. */
static bool decode_rle(const uint8_t *bytes, int64_t size, const phl_dicom_image *image,
                       pixel_range range, phl_error *error) {
    int64_t sample_size = phl_dicom_sample_size(image);
    int64_t count = sample_size * image->samples;
    bool ok = size >= RLE_HEADER && phl_load_uint32(bytes, 4, false) == count;
    for (int64_t i = 0; ok && i < count; i++) {
        int64_t start = phl_load_uint32(bytes + 4 * (i + 1), 4, false);
        int64_t end = i + 1 < count ? phl_load_uint32(bytes + 4 * (i + 2), 4, false) : size;
        ok = start <= end && end <= size &&
             unpack_segment(bytes + start, end - start, range, count,
                            range.samples + (i ^ (sample_size - 1)));
    }
    return ok || PHL_REFUSE(error, "the RLE data are damaged");
}

static bool decode_jpeg(const uint8_t *bytes, int64_t size, const phl_dicom_image *image,
                        pixel_range range, phl_error *error) {
    int sample_size = phl_dicom_sample_size(image);
    uint16_t *samples;
    bool ok = PHL_NEW(samples, pixel_count(image) * image->samples, error) &&
              phl_decode_lossless_jpeg(bytes, size, image, samples, error);
    for (int64_t i = 0; ok && i < range.count * image->samples; i++) {
        for (int byte = 0; byte < sample_size; byte++) {
            range.samples[i * sample_size + byte] =
                (uint8_t)(samples[range.first * image->samples + i] >> 8 * byte);
        }
    }
    free(samples);
    return ok;
}

/* Removes the fragments' headers, and returns the size of the rest. */
static int64_t join_fragments(uint8_t *bytes, int64_t size) {
    int64_t joined = 0;
    for (int64_t at = ITEM_HEADER; at <= size;) {
        int64_t length = PHL_MIN(phl_load_uint32(bytes + at - 4, 4, false), size - at);
        memmove(bytes + joined, bytes + at, (size_t)length);
        joined += length;
        at += length + ITEM_HEADER;
    }
    return joined;
}

bool phl_dicom_decode(phl_dicom_source *source, const phl_dicom_frame *frame, int64_t first_row,
                      int64_t row_count, uint8_t *samples, phl_error *error) {
    const phl_dicom_image *image = frame->image;
    pixel_range range = {first_row * image->columns, row_count * image->columns, NULL};
    range.samples = samples;
    if (image->codec == PHL_DICOM_NATIVE) {
        return (image->bits_allocated == 1 ? read_bits : read_native)(source, frame, range, error);
    }
    uint8_t *bytes;
    bool ok = PHL_NEW(bytes, frame->size, error) &&
              phl_dicom_read(source, frame->offset, bytes, frame->size, error) &&
              (image->codec == PHL_DICOM_RLE ? decode_rle : decode_jpeg)(
                  bytes, join_fragments(bytes, frame->size), image, range, error);
    free(bytes);
    return ok;
}
