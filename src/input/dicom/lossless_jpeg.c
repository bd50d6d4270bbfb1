#include "input/dicom/lossless_jpeg.h"

#include <string.h>

#include "base/memory.h"
#include "input/text/file.h"
#include "input/volume/byte_order.h"

enum { SOF0 = 0xc0, SOF3 = 0xc3, DHT = 0xc4, SOF15 = 0xcf, RST0 = 0xd0, SOS = 0xda, DRI = 0xdd };
enum { MOST_COMPONENTS = 4, TABLES = 4, LONGEST_CODE = 16 };

/* A canonical code, as in annex F.2.2.3. */
typedef struct huffman_table {
    int32_t end[LONGEST_CODE + 1];    /* the first code of each length that is not in use */
    int32_t offset[LONGEST_CODE + 1]; /* from a code to its place among the symbols */
    uint8_t symbols[256];
} huffman_table;

typedef struct decoder {
    const uint8_t *bytes;
    int64_t at, size;
    uint64_t bits;
    int bit_count, padding; /* the last `padding` bits are zeros from beyond the data */
    const phl_dicom_image *image;
    int precision, restart_interval;
    uint8_t ids[MOST_COMPONENTS];
    unsigned decoded; /* a bit for each component */
    huffman_table tables[TABLES];
} decoder;

typedef struct scan {
    int count, predictor, point_transform;
    int components[MOST_COMPONENTS], tables[MOST_COMPONENTS];
} scan;

static int word_at(const uint8_t *bytes) {
    return (int)phl_load_uint32(bytes, 2, true);
}

/* In coded data, a 0 follows each 0xff. Anything else makes it a marker, which ends them. */
static void refill(decoder *in) {
    for (; in->bit_count <= 48; in->bit_count += 8) {
        bool ends = in->at + 1 >= in->size || (in->bytes[in->at] == 0xff && in->bytes[in->at + 1]);
        uint8_t byte = ends ? 0 : in->bytes[in->at];
        in->at += ends ? 0 : 1 + (byte == 0xff);
        in->padding += ends ? 8 : 0;
        in->bits = in->bits << 8 | byte;
    }
}

static int32_t peek(const decoder *in, int count) {
    return (int32_t)(in->bits >> (in->bit_count - count) & ((1U << count) - 1));
}

static bool read_difference(decoder *in, const huffman_table *table, int *difference) {
    if (in->bit_count < 2 * LONGEST_CODE) {
        refill(in);
    }
    int length = 1;
    while (length <= LONGEST_CODE && peek(in, length) >= table->end[length]) {
        length++;
    }
    if (length > LONGEST_CODE) {
        return false;
    }
    int category = table->symbols[(peek(in, length) + table->offset[length]) & 255];
    in->bit_count -= length;
    if (category == 0 || category >= 16) {
        *difference = category == 0 ? 0 : 32768;
    } else {
        int bits = peek(in, category);
        in->bit_count -= category;
        *difference = bits >> (category - 1) ? bits : bits - (1 << category) + 1;
    }
    return category <= 16 && in->bit_count >= in->padding;
}

/* Table H.1. */
static int predict(int predictor, int left, int above, int diagonal) {
    switch (predictor) {
    case 1:
        return left;
    case 2:
        return above;
    case 3:
        return diagonal;
    case 4:
        return left + above - diagonal;
    case 5:
        return left + ((above - diagonal) >> 1);
    case 6:
        return above + ((left - diagonal) >> 1);
    default:
        return (left + above) >> 1;
    }
}

/* Returns -1 where none is left. */
static int next_marker(decoder *in) {
    in->bit_count = in->padding = 0;
    for (; in->at + 1 < in->size; in->at++) {
        uint8_t code = in->bytes[in->at + 1];
        if (in->bytes[in->at] == 0xff && code != 0 && code != 0xff) {
            in->at += 2;
            return code;
        }
    }
    return -1;
}

static bool decode_row(decoder *in, const scan *pass, bool is_first, uint16_t *row) {
    int64_t step = in->image->samples;
    int64_t pitch = step * in->image->columns;
    int middle = 1 << (in->precision - pass->point_transform - 1);
    for (int64_t x = 0; x < pitch; x += step) {
        for (int i = 0; i < pass->count; i++) {
            uint16_t *sample = row + x + pass->components[i];
            int difference;
            if (!read_difference(in, &in->tables[pass->tables[i]], &difference)) {
                return false;
            }
            int predicted = is_first ? (x == 0 ? middle : sample[-step])
                            : x == 0 ? sample[-pitch]
                                     : predict(pass->predictor, sample[-step], sample[-pitch],
                                               sample[-pitch - step]);
            *sample = (uint16_t)(predicted + difference);
        }
    }
    return true;
}

static bool decode_scan(decoder *in, const scan *pass, uint16_t *samples) {
    const phl_dicom_image *image = in->image;
    int64_t pitch = (int64_t)image->samples * image->columns;
    int period = in->restart_interval > 0 ? in->restart_interval / image->columns : image->rows;
    if (in->restart_interval % image->columns != 0 || period == 0) {
        return false;
    }
    for (int y = 0; y < image->rows; y++) {
        bool restarts = y % period == 0;
        if ((restarts && y > 0 && next_marker(in) != RST0 + (y / period - 1) % 8) ||
            !decode_row(in, pass, restarts, samples + y * pitch)) {
            return false;
        }
    }
    for (int i = 0; pass->point_transform > 0 && i < pass->count; i++) {
        for (int64_t at = pass->components[i]; at < pitch * image->rows; at += image->samples) {
            samples[at] = (uint16_t)(samples[at] << pass->point_transform);
        }
    }
    return true;
}

static bool read_scan(decoder *in, const uint8_t *segment, int size, uint16_t *samples) {
    scan pass = {.count = size > 0 ? segment[0] : 0};
    if (pass.count < 1 || pass.count > in->image->samples || size < 4 + 2 * pass.count) {
        return false;
    }
    for (int i = 0; i < pass.count; i++) {
        int component = 0;
        while (component < in->image->samples &&
               (in->ids[component] != segment[1 + 2 * i] || in->decoded >> component & 1)) {
            component++;
        }
        if (component == in->image->samples) {
            return false;
        }
        in->decoded |= 1U << component;
        pass.components[i] = component;
        pass.tables[i] = (segment[2 + 2 * i] >> 4) % TABLES;
    }
    pass.predictor = segment[1 + 2 * pass.count];
    pass.point_transform = segment[3 + 2 * pass.count] & 15;
    return pass.predictor >= 1 && pass.predictor <= 7 && pass.point_transform < in->precision &&
           decode_scan(in, &pass, samples);
}

static bool read_tables(decoder *in, const uint8_t *segment, int size) {
    for (int at = 0; at + LONGEST_CODE < size;) {
        huffman_table table = {0};
        int count = 0;
        for (int length = 1; length <= LONGEST_CODE; length++) {
            int32_t first = 2 * table.end[length - 1];
            table.offset[length] = count - first;
            table.end[length] = first + segment[at + length];
            count += segment[at + length];
        }
        if (count > PHL_LENGTH(table.symbols) || at + 1 + LONGEST_CODE + count > size) {
            return false;
        }
        memcpy(table.symbols, segment + at + 1 + LONGEST_CODE, (size_t)count);
        if (segment[at] < TABLES) {
            in->tables[segment[at]] = table;
        }
        at += 1 + LONGEST_CODE + count;
    }
    return true;
}

static bool read_frame_header(decoder *in, const uint8_t *segment, int size) {
    const phl_dicom_image *image = in->image;
    if (image->samples > MOST_COMPONENTS || size < 6 + 3 * image->samples) {
        return false;
    }
    in->precision = segment[0];
    bool fits = in->precision <= 16 && word_at(segment + 1) == image->rows &&
                word_at(segment + 3) == image->columns && segment[5] == image->samples;
    for (int i = 0; i < image->samples; i++) {
        in->ids[i] = segment[6 + 3 * i];
        fits &= image->samples == 1 || segment[7 + 3 * i] == 0x11; /* no subsampling */
    }
    return fits;
}

bool phl_decode_lossless_jpeg(const uint8_t *bytes, int64_t size, const phl_dicom_image *image,
                              uint16_t *samples, phl_error *error) {
    decoder in = {.bytes = bytes, .at = 2, .size = size, .image = image};
    bool ok = true;
    while (ok && in.decoded != (1U << image->samples) - 1) {
        int marker = next_marker(&in);
        int length = marker >= 0 && in.at + 2 <= size ? word_at(bytes + in.at) - 2 : -1;
        if (length < 0 || in.at + 2 + length > size) {
            return PHL_REFUSE(error, "the lossless JPEG data are cut off");
        }
        const uint8_t *segment = bytes + in.at + 2;
        in.at += 2 + length;
        if (marker == DHT) {
            ok = read_tables(&in, segment, length);
        } else if (marker == DRI && length >= 2) {
            in.restart_interval = word_at(segment);
        } else if (marker == SOS) {
            ok = read_scan(&in, segment, length, samples);
        } else if (marker >= SOF0 && marker <= SOF15 &&
                   (marker != SOF3 || !read_frame_header(&in, segment, length))) {
            return PHL_REFUSE(error, "its JPEG data are not of the lossless kind or the size that "
                                     "the header states");
        }
    }
    return ok || PHL_REFUSE(error, "the lossless JPEG data are damaged");
}
