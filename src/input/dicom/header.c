#include "input/dicom/header.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "input/dicom/attributes.h"
#include "input/volume/byte_order.h"

enum { PREAMBLE = 128, SEARCHED = 1024, LONGEST_VALUE = 512, DEEPEST = 32, UNDEFINED = -1 };

enum { ITEM_GROUP = 0xfffe, ITEM = 0xe000, ITEM_END = 0xe00d, SEQUENCE_END = 0xe0dd };

enum {
    MR_ECHO = 0x00189114,
    MR_FRAME_TYPE = 0x00189226,
    FRAME_CONTENT = 0x00209111,
    PLANE_POSITION = 0x00209113,
    PLANE_ORIENTATION = 0x00209116,
    MODALITY_LUT = 0x00283000,
    PIXEL_MEASURES = 0x00289110,
    PIXEL_VALUE_TRANSFORMATION = 0x00289145,
    SEGMENT_IDENTIFICATION = 0x0062000a,
    SHARED_GROUPS = 0x52009229,
    PER_FRAME_GROUPS = 0x52009230,
    FLOAT_PIXEL_DATA = 0x7fe00008,
    DOUBLE_PIXEL_DATA = 0x7fe00009,
    PIXEL_DATA = 0x7fe00010
};

typedef struct encoding {
    bool is_implicit, big_endian;
} encoding;

typedef struct element {
    uint32_t tag;
    char type[3]; /* the value representation; empty where it is implicit */
    int64_t length;
} element;

typedef struct parser {
    phl_dicom_source source;
    int64_t at;
    phl_dicom_attributes attributes;
    phl_dicom_frame shared;
    phl_dicom_frames *frames;
    int64_t first_frame; /* of this file */
    phl_error *error;
} parser;

bool phl_dicom_read(phl_dicom_source *source, int64_t offset, void *bytes, int64_t size,
                    phl_error *error) {
    int64_t count;
    return source->stream == NULL
               ? phl_file_read(source->file, offset, bytes, size, error)
               : phl_stream_read(source->stream, offset, bytes, size, &count, error) &&
                     (count == size || phl_refuse_cut_off(source->file->size, error));
}

/* Without the preamble, a file starts with one of two groups and soon names the standard. */
bool phl_is_dicom(phl_file *file) {
    if (phl_file_has(file, PREAMBLE, "DICM", 4) || phl_file_has(file, 0, "DICM\2\0", 6)) {
        return true;
    }
    char head[SEARCHED];
    int64_t size = PHL_MIN(file->size, SEARCHED);
    phl_error ignored;
    return (phl_file_has(file, 0, "\2\0", 2) || phl_file_has(file, 0, "\x08\0", 2) ||
            phl_file_has(file, 0, "\0\x08", 2)) &&
           phl_file_read(file, 0, head, size, &ignored) &&
           (memmem(head, (size_t)size, "1.2.840.10008.", 14) != NULL ||
            memmem(head, (size_t)size, "ACR-NEMA", 8) != NULL);
}

static bool take(parser *in, void *bytes, int64_t size) {
    in->at += size;
    return phl_dicom_read(&in->source, in->at - size, bytes, size, in->error);
}

static bool refuse_damaged(const parser *in) {
    return PHL_REFUSE(in->error, "the DICOM data set is damaged before byte %" PRId64, in->at);
}

static bool names_type(const uint8_t *bytes) {
    return isupper(bytes[0]) && isupper(bytes[1]);
}

static bool is_marker(const element *found, uint32_t kind) {
    return found->tag == ((uint32_t)ITEM_GROUP << 16 | kind);
}

/* Some writers lapse into implicit types inside sequences. */
static bool next_element(parser *in, encoding code, element *found) {
    uint8_t bytes[8];
    if (!take(in, bytes, sizeof bytes)) {
        return false;
    }
    uint32_t group = phl_load_uint32(bytes, 2, code.big_endian);
    *found = (element){.tag = group << 16 | phl_load_uint32(bytes + 2, 2, code.big_endian)};
    if (!code.is_implicit && group != ITEM_GROUP && names_type(bytes + 4)) {
        memcpy(found->type, bytes + 4, 2);
        if (!phl_span_is(phl_span_of(found->type), "OB|OD|OF|OL|OV|OW|SQ|SV|UC|UN|UR|UT|UV")) {
            found->length = phl_load_uint32(bytes + 6, 2, code.big_endian);
            return true;
        }
        if (!take(in, bytes + 4, 4)) {
            return false;
        }
    }
    uint32_t length = phl_load_uint32(bytes + 4, 4, code.big_endian);
    found->length = length == UINT32_MAX ? UNDEFINED : (int64_t)length;
    return true;
}

static bool add_frame(parser *in) {
    phl_dicom_frames *frames = in->frames;
    in->shared.number = frames->count - in->first_frame;
    if (in->shared.number == PHL_MOST_DICOM_FRAMES) {
        return PHL_REFUSE(in->error, "it has more than %d frames", PHL_MOST_DICOM_FRAMES);
    }
    if (!PHL_RESERVE(frames->items, frames->capacity, frames->count + 1, in->error)) {
        return false;
    }
    frames->items[frames->count++] = in->shared;
    return true;
}

/* Other sequences describe other images, such as an icon, with the same attributes. */
static bool describes_frames(uint32_t tag, int depth) {
    return depth == 0
               ? tag == SHARED_GROUPS || tag == PER_FRAME_GROUPS
               : tag == PLANE_POSITION || tag == PLANE_ORIENTATION || tag == PIXEL_MEASURES ||
                     tag == PIXEL_VALUE_TRANSFORMATION || tag == FRAME_CONTENT || tag == MR_ECHO ||
                     tag == MR_FRAME_TYPE || tag == SEGMENT_IDENTIFICATION;
}

static bool read_value(parser *in, encoding code, const element *found, int depth, bool is_wanted);

static bool read_item(parser *in, encoding code, int64_t length, int depth, bool is_wanted) {
    for (int64_t end = in->at + length; length == UNDEFINED || in->at < end;) {
        element found;
        if (!next_element(in, code, &found)) {
            return false;
        }
        if (is_marker(&found, ITEM_END)) {
            break;
        }
        if (!read_value(in, code, &found, depth, is_wanted)) {
            return false;
        }
    }
    return true;
}

static bool read_sequence(parser *in, encoding code, const element *sequence, int depth,
                          bool is_wanted) {
    if (depth == DEEPEST) {
        return PHL_REFUSE(in->error, "its sequences are nested more than %d deep", DEEPEST);
    }
    code = strcmp(sequence->type, "UN") == 0 ? (encoding){.is_implicit = true} : code;
    bool lists_frames = is_wanted && sequence->tag == PER_FRAME_GROUPS;
    for (int64_t end = in->at + sequence->length; sequence->length == UNDEFINED || in->at < end;) {
        element item;
        if (!next_element(in, code, &item)) {
            return false;
        }
        if (is_marker(&item, SEQUENCE_END)) {
            break;
        }
        if (!(is_marker(&item, ITEM) || refuse_damaged(in)) || (lists_frames && !add_frame(in))) {
            return false;
        }
        if (lists_frames) {
            in->attributes.frame = &in->frames->items[in->frames->count - 1];
        }
        if (!is_wanted && item.length != UNDEFINED) {
            in->at += item.length;
        } else if (!read_item(in, code, item.length, depth + 1, is_wanted)) {
            return false;
        }
    }
    in->attributes.frame = lists_frames ? &in->shared : in->attributes.frame;
    return true;
}

static bool read_value(parser *in, encoding code, const element *found, int depth, bool is_wanted) {
    bool descends = is_wanted && describes_frames(found->tag, depth);
    in->attributes.image->has_modality_lut |=
        is_wanted && found->tag == MODALITY_LUT && found->length != 0;
    if (descends || found->length == UNDEFINED) {
        return read_sequence(in, code, found, depth, descends);
    }
    if (!is_wanted || found->length > LONGEST_VALUE) {
        in->at += found->length;
        return true;
    }
    char value[LONGEST_VALUE];
    return take(in, value, found->length) &&
           phl_dicom_set_attribute(&in->attributes, found->tag, (phl_span){value, found->length},
                                   code.big_endian, in->error);
}

/* Reads the file's meta information, and finds the encoding of the data set behind it. Its first
 * element shows that more surely than the transfer syntax, which may be missing or wrong. */
static bool read_meta(parser *in, encoding *code) {
    phl_file *file = in->source.file;
    phl_dicom_image *image = in->attributes.image;
    in->at = phl_file_has(file, PREAMBLE, "DICM", 4) ? PREAMBLE + 4
             : phl_file_has(file, 0, "DICM", 4)      ? 4
                                                     : 0;
    for (element found; phl_file_has(file, in->at, "\2\0", 2);) {
        if (!next_element(in, (encoding){0}, &found) ||
            !read_value(in, (encoding){0}, &found, 1, true)) {
            return false;
        }
    }
    phl_span syntax = phl_span_of(image->syntax);
    image->codec = phl_span_is(syntax, "1.2.840.10008.1.2.5") ? PHL_DICOM_RLE
                   : phl_span_is(syntax, "1.2.840.10008.1.2.4.57|1.2.840.10008.1.2.4.70")
                       ? PHL_DICOM_LOSSLESS_JPEG
                       : PHL_DICOM_UNREAD;
    if (phl_span_is(syntax, "1.2.840.10008.1.2.1.99")) {
        image->deflated_from = in->at;
        in->at = 0;
        if (!phl_stream_open_deflate(file, image->deflated_from, &in->source.stream, in->error)) {
            return false;
        }
    }
    uint8_t first[6];
    if (!phl_dicom_read(&in->source, in->at, first, sizeof first, in->error)) {
        return false;
    }
    code->is_implicit = !names_type(first + 4);
    code->big_endian = image->big_endian = first[0] == 0 && first[1] != 0;
    return true;
}

/* An RLE frame is one fragment. A JPEG frame starts with its marker, and may have more. */
static bool find_fragments(parser *in, phl_dicom_frame *frames, int64_t count) {
    int64_t found = 0;
    for (bool is_offset_table = true;; is_offset_table = false) {
        int64_t start = in->at;
        element item;
        if (!next_element(in, (encoding){0}, &item)) {
            return false;
        }
        if (is_marker(&item, SEQUENCE_END)) {
            break;
        }
        if (!is_marker(&item, ITEM) || item.length == UNDEFINED) {
            return refuse_damaged(in);
        }
        bool starts_frame =
            !is_offset_table && (frames->image->codec == PHL_DICOM_RLE ||
                                 phl_file_has(in->source.file, in->at, "\xff\xd8", 2));
        in->at += item.length;
        if (starts_frame && ++found <= count) {
            frames[found - 1].offset = start;
        }
        if (found > 0 && found <= count) {
            frames[found - 1].size = in->at - frames[found - 1].offset;
        }
    }
    return found == count ||
           PHL_REFUSE(in->error, "it claims %" PRId64 " frames, but holds %" PRId64, count, found);
}

static bool locate_frames(parser *in, const element *pixels) {
    phl_dicom_image *image = in->attributes.image;
    image->is_floating = pixels->tag != PIXEL_DATA;
    image->bits_stored = image->bits_stored > 0 ? image->bits_stored : image->bits_allocated;
    image->swaps_bytes =
        image->big_endian && image->bits_allocated == 8 && strcmp(pixels->type, "OW") == 0;
    if (!phl_dicom_check_image(&in->attributes, in->error)) {
        return false;
    }
    int64_t count = PHL_MAX((int64_t)in->attributes.frame_count, 1);
    int64_t described = in->frames->count - in->first_frame;
    in->frames->count = in->first_frame + PHL_MIN(described, count);
    if (described > 0 && described < count) {
        return PHL_REFUSE(in->error, "it claims %" PRId64 " frames, but describes %" PRId64, count,
                          described);
    }
    /* A position that many frames share is only that of the first. */
    in->shared.position[0] = count > 1 ? NAN : in->shared.position[0];
    for (int64_t i = described; i < count; i++) {
        if (!add_frame(in)) {
            return false;
        }
    }
    phl_dicom_frame *frames = in->frames->items + in->first_frame;
    if (pixels->length == UNDEFINED) {
        return image->codec == PHL_DICOM_UNREAD || find_fragments(in, frames, count);
    }
    image->codec = PHL_DICOM_NATIVE;
    int64_t size = in->source.file->size;
    int64_t held = in->source.stream != NULL ? size * PHL_DEFLATE_RATIO : size - in->at;
    for (int64_t i = 0; i < count; i++) {
        frames[i].offset = in->at;
        frames[i].size = PHL_MIN(pixels->length, held);
    }
    return true;
}

static bool is_at_end(parser *in, bool *ends) {
    char byte;
    int64_t count = in->at != in->source.file->size;
    bool ok = in->source.stream == NULL ||
              phl_stream_read(in->source.stream, in->at, &byte, 1, &count, in->error);
    *ends = count == 0;
    return ok;
}

static bool read_data_set(parser *in, encoding code) {
    for (bool ends; is_at_end(in, &ends);) {
        if (ends) {
            in->frames->count = in->first_frame;
            return in->attributes.image->rows == 0 ||
                   PHL_REFUSE(in->error,
                              "the file is cut off, or describes pixels that it does not hold");
        }
        element found;
        if (!next_element(in, code, &found)) {
            return false;
        }
        if (found.tag == PIXEL_DATA || found.tag == FLOAT_PIXEL_DATA ||
            found.tag == DOUBLE_PIXEL_DATA) {
            return locate_frames(in, &found);
        }
        if (!read_value(in, code, &found, 0, true)) {
            return false;
        }
    }
    return false;
}

bool phl_dicom_read_header(phl_file *file, phl_dicom_image *image, phl_dicom_frames *frames,
                           phl_error *error) {
    parser in = {
        .source = {.file = file}, .frames = frames, .first_frame = frames->count, .error = error};
    in.attributes = (phl_dicom_attributes){.image = image, .frame = &in.shared};
    phl_dicom_set_defaults(&in.attributes);
    encoding code;
    bool ok = (phl_is_dicom(file) ||
               PHL_REFUSE(error, "the file is cut off, damaged or misnamed: it does not start as "
                                 "DICOM does")) &&
              read_meta(&in, &code) && read_data_set(&in, code);
    phl_stream_close(in.source.stream);
    return ok;
}
