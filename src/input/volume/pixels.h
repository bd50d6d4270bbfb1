/* From pixels as files store them to grey values in this machine's types, and what that loses. */
#pragma once

#include "input/text/notes.h"
#include "phlin/grid.h"

#define PHL_HOST_IS_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

typedef enum phl_number_kind { PHL_UNSIGNED, PHL_SIGNED, PHL_FLOATING } phl_number_kind;

typedef struct phl_pixel_format {
    phl_number_kind kind;
    int bits;     /* of a sample; those that are no whole bytes are packed, high bits first */
    int channels; /* samples in a pixel */
    bool colour;  /* the first three are red, green and blue; otherwise `channel` counts */
    int channel;
    bool is_picked;  /* the user chose that channel */
    bool has_alpha;  /* right after the grey or the colours */
    bool big_endian; /* of samples that are whole bytes */
    bool is_scaled;  /* the value is slope * sample + intercept; not for colours */
    double slope, intercept;
} phl_pixel_format;

/* One channel of `type`. */
phl_pixel_format phl_plain_pixels(phl_type type, bool big_endian);

/* The narrowest type that holds the format's grey values. */
bool phl_pixel_type(const phl_pixel_format *format, phl_type *type, phl_error *error);

/* Whether stored pixels are grey values of `type` as they stand. */
bool phl_pixels_are_native(const phl_pixel_format *format, phl_type type);

/* Converts `count` pixels of a stored row, from pixel `first` on. Where the channels lie in planes
 * of their own, `channels` is 1 and `plane_bytes` the distance between planes; else that is 0. */
void phl_convert_pixels(const phl_pixel_format *format, phl_type type, const uint8_t *row,
                        int64_t plane_bytes, int64_t first, int64_t count, void *values);

/* The values of stored pixels of any kind, without their scale. */
void phl_pixels_as_doubles(phl_pixel_format format, const uint8_t *row, int64_t count,
                           double *values);

/* Stores a value that `type` can hold. */
void phl_store_value(phl_type type, void *values, int64_t index, double value);

/* A picture with more colours than this is no label image. */
enum { PHL_MOST_LABEL_COLOURS = 64 };

/* The distinct pixels so far. Starts zeroed. */
typedef struct phl_colours {
    int count;
    bool overflowed, colour_varies;
    uint16_t items[PHL_MOST_LABEL_COLOURS][4]; /* red, green, blue, alpha */
} phl_colours;

/* Takes the arguments of phl_convert_pixels. Returns at once where the answer is known. */
void phl_colours_add(phl_colours *seen, const phl_pixel_format *format, const uint8_t *row,
                     int64_t plane_bytes, int64_t first, int64_t count);

/* Leaves `text` alone where nothing is lost. */
void phl_describe_lost_colours(const phl_colours *seen, const phl_pixel_format *format, bool lossy,
                               char text[PHL_NOTE_SIZE]);
