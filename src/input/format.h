/* The formats of images and of points. Each is a phl_WORD_format, and a row of
 * PHL_FILE_FORMATS. All other code asks for their traits. */
#pragma once

#include "input/text/lines.h"

/* A file has the first format that fits it. */
#define PHL_FILE_FORMATS(ROW)                                                                      \
    ROW(png)                                                                                       \
    ROW(tiff)                                                                                      \
    ROW(dicom)                                                                                     \
    ROW(bmp)                                                                                       \
    ROW(jpeg)                                                                                      \
    ROW(npy)                                                                                       \
    ROW(nrrd)                                                                                      \
    ROW(metaimage)                                                                                 \
    ROW(nifti)                                                                                     \
    ROW(dipha_distances)                                                                           \
    ROW(dipha)                                                                                     \
    ROW(pnm)                                                                                       \
    ROW(hdf5)                                                                                      \
    ROW(raw)                                                                                       \
    ROW(lammps)                                                                                    \
    ROW(lammps_data)                                                                               \
    ROW(off)                                                                                       \
    ROW(xdatcar)                                                                                   \
    ROW(poscar)                                                                                    \
    ROW(xyz)                                                                                       \
    ROW(cif)                                                                                       \
    ROW(pdb)                                                                                       \
    ROW(xyz_table)                                                                                 \
    ROW(table)

typedef struct phl_volume phl_volume;
typedef struct phl_trajectory_hints phl_trajectory_hints;
typedef struct phl_file_style phl_file_style;
typedef struct phl_frame_builder phl_frame_builder;
typedef struct phl_frame_outline phl_frame_outline;

enum { PHL_HOLDS_IMAGE = 1, PHL_HOLDS_POINTS = 2, PHL_HOLDS_DISTANCES = 4, PHL_HOLDS_ANY = 7 };

#define PHL_MAGIC(bytes)                                                                           \
    { (bytes), sizeof(bytes) - 1 }

typedef struct phl_file_format {
    const char *name;
    const char *extensions;                           /* as in "tif|tiff", or NULL */
    phl_span magic[4];                                /* a file starts with one of these */
    bool (*has_magic)(phl_file *file, phl_span head); /* where fixed first bytes do not tell */
    unsigned holds;
    int library;         /* the phl_library without which `open` is NULL, or 0 */
    bool name_suffices;  /* its magic bytes may be missing */
    bool may_be_slice;   /* of a folder */
    bool may_name_files; /* other files may hold its points */

    /* For an image or an array: sets the volume's layout, and attaches its reader. */
    bool (*open)(phl_volume *volume, phl_error *error);

    /* For points in text; only `read_frame` is needed. The first two start at the top of the file,
     * and may leave the lines anywhere. `find_style` leaves faults to the frames. */
    bool (*fits_text)(phl_lines *lines, const char *path);
    bool (*find_style)(phl_lines *lines, const phl_trajectory_hints *hints, phl_file_style *style,
                       phl_error *error);
    /* From a frame's start, moves to the next one's; false where there is none. It trusts no count,
     * so a damaged frame spoils only itself. */
    bool (*skip_frame)(phl_lines *lines, phl_frame_outline *outline);
    /* Reads the frame that starts at the builder's lines. */
    bool (*read_frame)(phl_frame_builder *builder, phl_error *error);
} phl_file_format;

#define PHL_DECLARE_FORMAT(word) extern const phl_file_format phl_##word##_format;
PHL_FILE_FORMATS(PHL_DECLARE_FORMAT)

static inline bool phl_is_named_as(const phl_file_format *format, const char *path) {
    return format->extensions != NULL && phl_name_ends_in(path, format->extensions);
}
