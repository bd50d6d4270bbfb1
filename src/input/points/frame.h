/* A frame of points, and how a reader fills it point by point. Memory grows with the rows that a
 * file holds, never with the count that its header claims. */
#pragma once

#include "base/memory.h"
#include "base/sort.h"
#include "input/text/lines.h"
#include "input/text/notes.h"

/* Where a frame of a text file lies. */
typedef struct phl_frame_start {
    phl_text_position position;
    phl_text_position header; /* the last one before it, or an offset of -1 */
    int64_t steps_back; /* 1 where its time step is not after that of the frame before, else 0 */
} phl_frame_start;

/* May be zeroed. */
typedef struct phl_trajectory_hints {
    bool radius_column;     /* the last column of a table holds radii */
    bool distances;         /* the file is a distance matrix, square or lower triangular */
    const char *dataset;    /* the array inside an HDF5 file; NULL for the only one */
    const phl_file *opened; /* NULL, or the file, if the caller keeps it open meanwhile */
    /* NULL, or what an earlier opening found, which saves reading the whole file. It must outlive
     * the trajectory, which then has no outline. */
    const phl_frame_start *starts;
    int64_t frame_count;
} phl_trajectory_hints;

typedef struct phl_frame {
    int dimension; /* equal to `count` for a distance matrix */
    int64_t count;
    double *coordinates; /* count × dimension, all finite */
    double *radii;       /* NULL unless the file holds them and the hints ask for them */
    int species_count;   /* 0 where the file names none */
    char **species_names;
    int32_t *species;    /* for each point, an index into species_names */
    bool atomic_numbers; /* the file says that its species are these */
    bool has_cell;
    double cell[3][3];  /* cell[i] is a cell vector */
    bool periodic[3];   /* as the file states it */
    bool open[3];       /* the file marks the axis as not periodic, be it without a cell */
    bool unwrapped;     /* the file says that atoms may have left their cell */
    char unit[8];       /* of lengths, as the file states it or its format implies; or "" */
    int property_count; /* the key=value entries of the frame's header */
    char **property_names, **property_values;
    char note[PHL_NOTE_SIZE];    /* a guess that the reader made */
    char warning[PHL_NOTE_SIZE]; /* a line for each doubtful one, with its remedy */
    bool guessed_axes;           /* nothing in the file says that its columns are coordinates */
    /* For journal keys: phlin 0.1.0 read other points, or none of the entries. */
    bool corrected, entries_from_text;
} phl_frame;

/* A header entry by its name in any letter case, or NULL. */
const char *phl_frame_property(const phl_frame *frame, const char *name);

/* Safe on a zeroed frame. */
void phl_frame_free(phl_frame *frame);

/* What skipping a frame shows of it. Starts zeroed. */
typedef struct phl_frame_outline {
    int64_t rows, step;
    bool has_step;
    int open_axes;
    bool passed_header; /* which holds for the frames that follow, up to the next one */
    phl_text_position next_header;
} phl_frame_outline;

/* What the start of a file says of all its frames. May be zeroed. */
typedef struct phl_file_style {
    char unit[8];
    /* Of XYZ rows without Properties, if they have this many words: */
    int64_t row_width, position_column, species_column;
    bool doubtful_columns;
} phl_file_style;

/* Starts zeroed, but for the members from `path` to `style`. */
typedef struct phl_frame_builder {
    phl_frame frame;
    const char *path;
    int64_t index;
    phl_lines *lines;
    phl_lines *header; /* at the last header before the frame, or NULL */
    const phl_trajectory_hints *hints;
    const phl_file_style *style;
    int64_t shortest_ending; /* the fewest letters in a row's last word so far */
    phl_fields words;        /* of the line that was split last */
    int64_t coordinate_capacity, radius_capacity, species_capacity, name_capacity;
    int64_t property_name_capacity, property_value_capacity;
} phl_frame_builder;

/* Appends a point of the frame's dimension, and returns its coordinates to be set, or NULL. */
double *phl_add_point(phl_frame_builder *builder, phl_error *error);

/* These two describe the point that was added last. */
bool phl_set_radius(phl_frame_builder *builder, double radius, phl_error *error);
bool phl_set_species(phl_frame_builder *builder, phl_span name, phl_error *error);

bool phl_add_property(phl_frame_builder *builder, phl_span name, phl_span value, phl_error *error);

/* For a unit that the file states. */
void phl_set_unit(phl_frame *frame, const char *unit);

/* Reads a finite number, with either decimal mark, from the line that was read last. */
bool phl_read_coordinate(const phl_lines *lines, phl_span word, double *value, phl_error *error);

/* Where a row's words stand, from 0; -1 for what it lacks. */
typedef struct phl_atom_columns {
    int64_t width; /* the fewest words in a row */
    int64_t position[3], species, radius;
} phl_atom_columns;

/* Adds the point that `builder->words` describes, and returns its coordinates or NULL. */
double *phl_add_atom(phl_frame_builder *builder, const phl_atom_columns *columns, phl_error *error);

/* Turns fractions of the frame's cell vectors into lengths. */
void phl_to_cartesian(const phl_frame *frame, double *point);

/* Puts the points in the order of their ids, of which each has one. */
bool phl_sort_points(phl_frame *frame, phl_keyed *ids, phl_error *error);
