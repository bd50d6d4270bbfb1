/* What a DICOM file says of its pixels. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { PHL_MOST_DICOM_FRAMES = 1 << 17 };

typedef enum phl_dicom_codec {
    PHL_DICOM_NATIVE,
    PHL_DICOM_RLE,
    PHL_DICOM_LOSSLESS_JPEG,
    PHL_DICOM_UNREAD
} phl_dicom_codec;

/* What the frames of one file share. */
typedef struct phl_dicom_image {
    char syntax[65], series[65], instance[65]; /* UIDs */
    char description[65], photometric[17];
    double series_number, instance_number; /* NAN where they are missing */
    int rows, columns, samples, bits_allocated, bits_stored, high_bit;
    bool is_signed, is_floating, is_planar, big_endian;
    bool swaps_bytes; /* single bytes are stored as big-endian words */
    bool is_directory, is_localizer, is_mosaic, is_lossy, has_modality_lut, has_padding;
    phl_dicom_codec codec;
    int64_t deflated_from; /* the offset in the file, or 0 */
    int64_t file;          /* among the volume's */
} phl_dicom_image;

/* What may tell apart the frames that one series has at one position. */
enum {
    PHL_DICOM_ECHO,
    PHL_DICOM_TIME,
    PHL_DICOM_STACK,
    PHL_DICOM_IMAGE_TYPE,
    PHL_DICOM_ACQUISITION,
    PHL_DICOM_VARIANTS
};

/* Lengths are in millimetres. Those that are missing are NAN. */
typedef struct phl_dicom_frame {
    const phl_dicom_image *image;
    double position[3], orientation[6];
    double pixel_spacing[2]; /* between rows, then between columns */
    double slice_spacing, thickness;
    double slope, intercept;
    double variants[PHL_DICOM_VARIANTS];
    int64_t number;       /* in its file, from 0 */
    int64_t offset, size; /* of its fragments, or of the native pixels of all frames */
    int64_t stack;        /* these two are set when the frames are sorted */
    double depth;
} phl_dicom_frame;

/* Starts zeroed; free `items`. */
typedef struct phl_dicom_frames {
    phl_dicom_frame *items;
    int64_t count, capacity;
} phl_dicom_frames;
