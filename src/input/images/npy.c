/* NumPy's .npy: a Python dictionary, then the array. */
#include "input/format.h"
#include "input/text/number.h"
#include "input/volume/axes.h"
#include "input/volume/byte_order.h"
#include "input/volume/flat.h"

enum { LONGEST_HEADER = 10000 };

/* What follows the key and its colon; empty where the key is missing. */
static phl_span entry(phl_span header, const char *key) {
    int64_t found = phl_span_find(header, key);
    phl_span rest = phl_span_from(header, found < 0 ? header.length : found);
    int64_t colon = phl_span_before(rest, ":").length;
    return phl_span_trim(phl_span_from(rest, PHL_MIN(colon + 1, rest.length)));
}

static bool parse_type(phl_span text, phl_pixel_format *pixels, phl_error *error) {
    if (!phl_span_starts(text, "'") && !phl_span_starts(text, "\"")) {
        return PHL_REFUSE(error, "the array holds records, or its header is damaged; save a plain "
                                 "array of numbers");
    }
    phl_span name = phl_span_before(phl_span_from(text, 1), "'\"");
    int64_t bytes = 0;
    if (name.length < 3 || strchr("biuf", name.start[1]) == NULL ||
        !phl_parse_integer(phl_span_from(name, 2), &bytes) || bytes < 1 || bytes > 16) {
        return PHL_REFUSE(error,
                          "the array's type '%.*s' is not boolean, integer or floating-point",
                          PHL_QUOTE(name));
    }
    char kind = name.start[1];
    *pixels = (phl_pixel_format){.kind = kind == 'f'   ? PHL_FLOATING
                                         : kind == 'i' ? PHL_SIGNED
                                                       : PHL_UNSIGNED,
                                 .bits = 8 * (int)bytes,
                                 .channels = 1,
                                 .big_endian = name.start[0] == '>' ||
                                               (name.start[0] == '=' && PHL_HOST_IS_BIG_ENDIAN)};
    return true;
}

/* Gives the sizes with x first. */
static bool parse_shape(phl_span text, phl_axes *axes, phl_error *error) {
    phl_span rest = phl_span_before(text, ")");
    bool ok = phl_span_starts(text, "(") && rest.length < text.length;
    while (ok && phl_span_trim(phl_span_from(rest, 1)).length > 0) {
        phl_span item = phl_span_before(phl_span_from(rest, 1), ",");
        memmove(axes->items + 1, axes->items, (size_t)axes->count * sizeof *axes->items);
        /* Python 2 wrote an L after long integers. */
        ok = ++axes->count < PHL_MOST_STORED_AXES &&
             phl_parse_integer(phl_span_trim(phl_span_before(item, "L")), &axes->items[0].size);
        rest = phl_span_from(rest, item.length + 1);
        if (rest.length == 0) {
            break;
        }
    }
    return ok || PHL_REFUSE(error, "the header is damaged: the shape is '%.*s'", PHL_QUOTE(text));
}

static bool open_npy(phl_volume *volume, phl_error *error) {
    enum { VERSION = 6, LENGTH = 8 };
    uint8_t start[12];
    if (!phl_file_read(&volume->file, 0, start, sizeof start, error)) {
        return false;
    }
    int length_size = start[VERSION] == 1 ? 2 : 4;
    int64_t length = phl_load_uint32(start + LENGTH, length_size, false);
    if (length > LONGEST_HEADER) {
        return PHL_REFUSE(error, "the header is %" PRId64 " bytes long; the limit is %d", length,
                          LONGEST_HEADER);
    }
    char bytes[LONGEST_HEADER];
    phl_span header = {bytes, length};
    phl_pixel_format pixels;
    phl_axes axes = {0};
    if (!phl_file_read(&volume->file, LENGTH + length_size, bytes, length, error) ||
        !parse_type(entry(header, "descr"), &pixels, error) ||
        !parse_shape(entry(header, "shape"), &axes, error)) {
        return false;
    }
    bool fortran = phl_span_starts(entry(header, "fortran_order"), "True");
    phl_guess_channel_axis(volume, &axes);
    return phl_volume_arrange(volume, &axes, fortran ? PHL_STORED_FORTRAN : PHL_STORED_FLAT, pixels,
                              error) &&
           phl_attach_flat(volume, (phl_flat_storage){.offset = LENGTH + length_size + length},
                           error);
}

const phl_file_format phl_npy_format = {.name = "NumPy",
                                        .extensions = "npy",
                                        .magic = {PHL_MAGIC("\x93NUMPY")},
                                        .holds = PHL_HOLDS_ANY,
                                        .may_be_slice = true,
                                        .open = open_npy};
