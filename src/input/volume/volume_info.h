/* What a volume is opened with, and what it says of itself. */
#pragma once

#include "input/text/file.h"
#include "input/text/notes.h"
#include "input/text/span.h"
#include "phlin/grid.h"

/* One of several channels or series, counted from 0. */
typedef struct phl_choice {
    bool given;
    int64_t index;
} phl_choice;

/* What a file cannot say of itself. May be zeroed. */
typedef struct phl_volume_hints {
    int dimension; /* of `shape`; 0 where none is given */
    int64_t shape[PHL_MAX_AXES];
    phl_type type;
    bool big_endian;
    int64_t offset; /* of a raw file's voxels */
    phl_choice channel, series;
    bool as_stored;         /* a table of points: its axes stay as they are, whatever their names */
    bool is_slice;          /* of a folder, so other files of an OME set are left alone */
    bool mixes_colours;     /* whatever `channel` is, which could pick a mask's opaque alpha */
    const char *dataset;    /* the array in an HDF5 file or Zarr store; NULL for the only one */
    int64_t cache_budget;   /* bytes of decoded slices to keep between blocks; 0 for the default */
    const phl_file *opened; /* NULL, or the file, if the caller keeps it open meanwhile */
} phl_volume_hints;

typedef struct phl_volume_info {
    phl_grid layout;              /* its `values` are NULL */
    double spacing[PHL_MAX_AXES]; /* as the file states it, or 0; one unit for all of space */
    bool periodic[PHL_MAX_AXES];  /* as the file states it */
    bool top_cells;               /* the format defines its values on top cells */
    bool decodes_slices;          /* a block costs whole slices, so read blocks in z order */
    char note[PHL_NOTE_SIZE];     /* what the user should know, such as how colour became grey */
    char warning[PHL_NOTE_SIZE];  /* a doubtful reading, with its remedy; blocks add to it */
    char spacing_unit[16];        /* "" where the file names none */
    double unit_metres;           /* its length; 0 where it is missing or unknown */
    bool spacing_is_external;     /* it comes from a file that is not among the volume's */
    bool lossy;                   /* JPEG and the like, which blur the values of a mask */
    /* Identifies the voxels that were picked from the file's bytes, for journal keys. It is 0
     * wherever they are those of phlin 0.1.0, whose journals thus stay valid. */
    uint64_t reading;
} phl_volume_info;

/* Understands "uint8" to "float64" and their usual aliases. */
bool phl_type_from_name(const char *name, phl_type *type);
bool phl_type_from_span(phl_span name, phl_type *type);
const char *phl_type_name(phl_type type);

typedef struct phl_shape_text {
    char text[112];
} phl_shape_text;

/* "60 x 50 x 40", and "60 x 50 x 40 uint8". */
phl_shape_text phl_format_size(int dimension, const int64_t *size);
phl_shape_text phl_describe_shape(const phl_grid *layout);
