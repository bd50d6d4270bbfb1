#include "input/volume/pixels.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "input/text/file.h"
#include "input/volume/byte_order.h"

enum { BATCH = 256 };

static phl_number_kind kind_of(phl_type type) {
    if (type == PHL_FLOAT32 || type == PHL_FLOAT64) {
        return PHL_FLOATING;
    }
    bool is_signed =
        type == PHL_INT8 || type == PHL_INT16 || type == PHL_INT32 || type == PHL_INT64;
    return is_signed ? PHL_SIGNED : PHL_UNSIGNED;
}

static int bits_of(phl_type type) {
    return 8 * (int)phl_type_size(type);
}

phl_pixel_format phl_plain_pixels(phl_type type, bool big_endian) {
    return (phl_pixel_format){
        .kind = kind_of(type), .bits = bits_of(type), .channels = 1, .big_endian = big_endian};
}

/* CT numbers are often stored with a whole offset, and then stay integers. */
static phl_type scaled_type(const phl_pixel_format *format) {
    bool is_whole = format->kind != PHL_FLOATING && format->slope == rint(format->slope) &&
                    format->intercept == rint(format->intercept);
    double largest = ldexp(fabs(format->slope), format->bits) + fabs(format->intercept);
    return is_whole && largest <= INT32_MAX ? PHL_INT32 : PHL_FLOAT64;
}

bool phl_pixel_type(const phl_pixel_format *format, phl_type *type, phl_error *error) {
    int bits = format->bits;
    bool floating = format->kind == PHL_FLOATING;
    bool supported = floating ? bits == 16 || bits == 32 || bits == 64
                              : bits >= 1 && (bits <= 32 || !format->colour);
    for (phl_type candidate = PHL_UINT8; supported && candidate <= PHL_FLOAT64; candidate++) {
        if (kind_of(candidate) == format->kind && bits_of(candidate) >= bits) {
            *type = format->is_scaled ? scaled_type(format) : candidate;
            return true;
        }
    }
    return PHL_REFUSE(error, "%d-bit %s %s are not supported", bits,
                      floating ? "floating-point" : "integer",
                      format->colour ? "colours" : "values");
}

bool phl_pixels_are_native(const phl_pixel_format *format, phl_type type) {
    return format->channels == 1 && !format->colour && !format->is_scaled &&
           format->bits == bits_of(type) &&
           (format->bits == 8 || format->big_endian == PHL_HOST_IS_BIG_ENDIAN);
}

static uint32_t widen_half(uint64_t half) {
    int exponent = (int)(half >> 10 & 31);
    float fraction = (float)(half & 1023);
    float value = exponent == 31  ? (fraction > 0 ? NAN : INFINITY)
                  : exponent == 0 ? ldexpf(fraction, -24)
                                  : ldexpf(fraction + 1024, exponent - 25);
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits | (uint32_t)(half >> 15) << 31;
}

static inline uint64_t packed_bits(const uint8_t *bytes, int64_t position, int bits) {
    uint64_t sample = 0;
    for (int64_t bit = position; bit < position + bits; bit++) {
        sample = sample << 1 | (uint64_t)(bytes[bit >> 3] >> (7 - (bit & 7)) & 1);
    }
    return sample;
}

/* Loads every `channels`-th sample as the bits of its grey type. */
static void load_samples(const phl_pixel_format *format, const uint8_t *row, int64_t first,
                         int count, uint64_t *samples) {
    int bits = format->bits;
    int64_t step = format->channels;
    bool big_endian = format->big_endian;
    if (bits == 8) {
        for (int i = 0; i < count; i++) {
            samples[i] = row[first + i * step];
        }
    } else if (bits == 16) {
        for (int i = 0; i < count; i++) {
            samples[i] = phl_load_uint64(row + 2 * (first + i * step), 2, big_endian);
        }
    } else {
        for (int i = 0; i < count; i++) {
            int64_t position = (first + i * step) * bits;
            samples[i] = bits % 8 == 0 ? phl_load_uint64(row + position / 8, bits / 8, big_endian)
                                       : packed_bits(row, position, bits);
        }
    }
    uint64_t sign = 1ULL << (bits - 1);
    for (int i = 0; format->kind == PHL_SIGNED && i < count; i++) {
        samples[i] = (samples[i] ^ sign) - sign;
    }
    for (int i = 0; format->kind == PHL_FLOATING && bits == 16 && i < count; i++) {
        samples[i] = widen_half(samples[i]);
    }
}

#define STORE_AS(stored_type)                                                                      \
    for (int i = 0; i < count; i++) {                                                              \
        stored_type sample = (stored_type)samples[i];                                              \
        memcpy((char *)values + i * sizeof sample, &sample, sizeof sample);                        \
    }

static void store_samples(const uint64_t *samples, int count, size_t size, void *values) {
    if (size == 1) {
        STORE_AS(uint8_t)
    } else if (size == 2) {
        STORE_AS(uint16_t)
    } else if (size == 4) {
        STORE_AS(uint32_t)
    } else {
        STORE_AS(uint64_t)
    }
}

typedef union float_bits {
    float single;
    uint32_t single_bits;
    double full;
    uint64_t full_bits;
} float_bits;

static uint64_t bits_of_value(phl_type type, double value) {
    float_bits pun = {.full = value};
    if (type == PHL_FLOAT32) {
        pun.single = (float)value;
        return pun.single_bits;
    }
    return type == PHL_FLOAT64 ? pun.full_bits : (uint64_t)(int64_t)value;
}

static double floating_value(phl_type type, uint64_t bits) {
    float_bits pun = {.full_bits = bits};
    if (type == PHL_FLOAT32) {
        pun.single_bits = (uint32_t)bits;
        return pun.single;
    }
    return pun.full;
}

void phl_store_value(phl_type type, void *values, int64_t index, double value) {
    uint64_t bits = bits_of_value(type, value);
    size_t size = phl_type_size(type);
    store_samples(&bits, 1, size, (char *)values + (size_t)index * size);
}

static uint64_t scale(const phl_pixel_format *format, phl_type type, uint64_t sample) {
    double value = format->kind == PHL_UNSIGNED ? (double)sample
                   : format->kind == PHL_SIGNED
                       ? (double)(int64_t)sample
                       : floating_value(format->bits == 64 ? PHL_FLOAT64 : PHL_FLOAT32, sample);
    return bits_of_value(type, format->slope * value + format->intercept);
}

/* ITU-R BT.601 luma in 16-bit fixed point. The weights add up to one, so greys stay as they are. */
static uint64_t luma(phl_type type, uint64_t red, uint64_t green, uint64_t blue) {
    enum { RED = 19595, GREEN = 38470, BLUE = 7471, ONE = RED + GREEN + BLUE };
    if (type != PHL_FLOAT32 && type != PHL_FLOAT64) {
        return (RED * red + GREEN * green + BLUE * blue + ONE / 2) / ONE;
    }
    if (red == green && green == blue) {
        return red;
    }
    return bits_of_value(type,
                         (RED * floating_value(type, red) + GREEN * floating_value(type, green) +
                          BLUE * floating_value(type, blue)) /
                             ONE);
}

/* Segmented images are often bitmaps. Each byte becomes eight by way of a table. */
static int64_t spread_bits(const uint8_t *bytes, int64_t count, uint8_t *values) {
    static const uint8_t nibbles[16][4] = {{0, 0, 0, 0}, {0, 0, 0, 1}, {0, 0, 1, 0}, {0, 0, 1, 1},
                                           {0, 1, 0, 0}, {0, 1, 0, 1}, {0, 1, 1, 0}, {0, 1, 1, 1},
                                           {1, 0, 0, 0}, {1, 0, 0, 1}, {1, 0, 1, 0}, {1, 0, 1, 1},
                                           {1, 1, 0, 0}, {1, 1, 0, 1}, {1, 1, 1, 0}, {1, 1, 1, 1}};
    for (int64_t i = 0; i < count / 8; i++) {
        memcpy(values + 8 * i, nibbles[bytes[i] >> 4], 4);
        memcpy(values + 8 * i + 4, nibbles[bytes[i] & 15], 4);
    }
    return count - count % 8;
}

void phl_convert_pixels(const phl_pixel_format *format, phl_type type, const uint8_t *row,
                        int64_t plane_bytes, int64_t first, int64_t count, void *values) {
    size_t size = phl_type_size(type);
    if (phl_pixels_are_native(format, type)) {
        memcpy(values, row + (size_t)first * size, (size_t)count * size);
        return;
    }
    bool is_bitmap =
        format->bits == 1 && type == PHL_UINT8 && format->channels == 1 && !format->colour;
    int64_t done = is_bitmap && first % 8 == 0 ? spread_bits(row + first / 8, count, values) : 0;
    for (; done < count; done += BATCH) {
        uint64_t samples[3][BATCH];
        int batch = (int)PHL_MIN(count - done, BATCH);
        int64_t sample = (first + done) * format->channels + format->channel;
        load_samples(format, row, sample, batch, samples[0]);
        if (format->colour) {
            for (int channel = 1; channel < 3; channel++) {
                load_samples(format, row + channel * plane_bytes,
                             sample + (plane_bytes == 0 ? channel : 0), batch, samples[channel]);
            }
            for (int i = 0; i < batch; i++) {
                samples[0][i] = luma(type, samples[0][i], samples[1][i], samples[2][i]);
            }
        }
        for (int i = 0; format->is_scaled && i < batch; i++) {
            samples[0][i] = scale(format, type, samples[0][i]);
        }
        store_samples(samples[0], batch, size, (char *)values + (size_t)done * size);
    }
}

void phl_pixels_as_doubles(phl_pixel_format format, const uint8_t *row, int64_t count,
                           double *values) {
    format.is_scaled = true;
    format.slope = 1;
    format.intercept = 0;
    phl_convert_pixels(&format, PHL_FLOAT64, row, 0, 0, count, values);
}

enum { ALPHA = 3 };

static void add_pixel(phl_colours *seen, const uint16_t *pixel) {
    seen->colour_varies |=
        seen->count > 0 && memcmp(pixel, seen->items[0], ALPHA * sizeof *pixel) != 0;
    for (int i = 0; i < seen->count; i++) {
        if (memcmp(pixel, seen->items[i], sizeof seen->items[i]) == 0) {
            return;
        }
    }
    seen->overflowed |= seen->count == PHL_MOST_LABEL_COLOURS;
    if (!seen->overflowed) {
        memcpy(seen->items[seen->count++], pixel, sizeof seen->items[0]);
    }
}

static void add_stored_pixel(phl_colours *seen, const phl_pixel_format *format,
                             const uint8_t *bytes, int64_t step) {
    uint16_t samples[4] = {0};
    for (int i = 0; i < (format->colour ? 3 : 1) + format->has_alpha; i++, bytes += step) {
        samples[i] =
            format->bits == 8 ? bytes[0] : (uint16_t)phl_load_uint32(bytes, 2, format->big_endian);
    }
    add_pixel(seen,
              format->colour ? samples : (uint16_t[]){*samples, *samples, *samples, samples[1]});
}

void phl_colours_add(phl_colours *seen, const phl_pixel_format *format, const uint8_t *row,
                     int64_t plane_bytes, int64_t first, int64_t count) {
    if ((!format->colour && !format->has_alpha) || format->kind != PHL_UNSIGNED ||
        (format->bits != 8 && format->bits != 16)) {
        return;
    }
    int64_t size = format->channels * format->bits / 8;
    int64_t step = plane_bytes > 0 ? plane_bytes : format->bits / 8;
    int64_t planes = plane_bytes == 0 ? 1 : 3;
    const uint8_t *start = row + first * size;
    for (int64_t at = 0, end = count * size; at < end;) {
        if (seen->overflowed && seen->colour_varies) {
            return;
        }
        add_stored_pixel(seen, format, start + at, step);
        /* Label images are flat nearly everywhere, so skip to the next pixel that differs. */
        int64_t next = end;
        for (int64_t plane = 0; plane < planes; plane++) {
            const uint8_t *bytes = start + plane * plane_bytes;
            int64_t same = at + size;
            while (same + 8 <= next && memcmp(bytes + same, bytes + same - size, 8) == 0) {
                same += 8;
            }
            while (same < next && bytes[same] == bytes[same - size]) {
                same++;
            }
            next = same;
        }
        at = next - next % size;
    }
}

static uint16_t grey_of(const uint16_t *pixel) {
    phl_pixel_format format = {
        .bits = 16, .channels = 4, .colour = true, .big_endian = PHL_HOST_IS_BIG_ENDIAN};
    uint16_t grey;
    phl_convert_pixels(&format, PHL_UINT16, (const uint8_t *)pixel, 0, 0, 1, &grey);
    return grey;
}

void phl_describe_lost_colours(const phl_colours *seen, const phl_pixel_format *format, bool lossy,
                               char text[PHL_NOTE_SIZE]) {
    int alpha_channel = format->colour ? 3 : 1;
    if (seen->count > 1 && !seen->colour_varies) {
        snprintf(text, PHL_NOTE_SIZE,
                 "only alpha varies, and it is ignored; `channel: %d` reads it", alpha_channel);
        return;
    }
    for (int i = 1; !seen->overflowed && !lossy && i < seen->count; i++) {
        for (int j = 0; j < i; j++) {
            const uint16_t *a = seen->items[j];
            const uint16_t *b = seen->items[i];
            bool same_colour = memcmp(a, b, ALPHA * sizeof *a) == 0;
            if (same_colour && (a[ALPHA] == 0 || b[ALPHA] == 0)) {
                snprintf(text, PHL_NOTE_SIZE,
                         "transparent and visible pixels have the same value, for alpha "
                         "is ignored; `channel: %d` reads it",
                         alpha_channel);
                return;
            }
            if (!same_colour && grey_of(a) == grey_of(b)) {
                snprintf(text, PHL_NOTE_SIZE,
                         "the colours (%d, %d, %d) and (%d, %d, %d) both become the grey "
                         "%d; pick a `channel` that tells them apart, or save the labels "
                         "as numbers",
                         a[0], a[1], a[2], b[0], b[1], b[2], grey_of(a));
                return;
            }
        }
    }
}
