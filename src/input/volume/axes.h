/* From the axes of a stored array, in any order and with channels among them, to x, y, z and w. */
#pragma once

#include "input/volume/reader.h"

enum { PHL_MOST_STORED_AXES = 32 };

typedef enum phl_axis_role {
    PHL_AXIS_UNNAMED,
    PHL_AXIS_X,
    PHL_AXIS_Y,
    PHL_AXIS_Z,
    PHL_AXIS_TIME,
    PHL_AXIS_CHANNEL,
    PHL_AXIS_SERIES,
    /* These two hold channels where `channel` is given. Otherwise they count as unnamed, the first
     * with a warning and the second with a note. */
    PHL_AXIS_LIKELY_CHANNEL,
    PHL_AXIS_POSSIBLE_CHANNEL
} phl_axis_role;

typedef struct phl_axis {
    int64_t size;
    phl_axis_role role;
    bool is_kept; /* even with a length of 1 */
    /* Set by phl_volume_arrange. */
    int place;       /* among the volume's axes, or -1 */
    int layout_axis; /* among those of the reader's layout, or -1 */
    int64_t index;   /* that is read, where it has no place */
} phl_axis;

/* How little of the array a reader can fetch. */
typedef enum phl_array_storage {
    PHL_STORED_FLAT,    /* planes of the two fastest axes, whose pixels may hold channels */
    PHL_STORED_FORTRAN, /* the same, where the last axis is the fastest */
    PHL_STORED_PAGES,   /* planes of the first two axes */
    PHL_STORED_SLABS    /* any box */
} phl_array_storage;

typedef struct phl_axes {
    int count;
    phl_axis items[PHL_MOST_STORED_AXES]; /* in the order that is x, y, z without names */
} phl_axes;

/* Understands letters and words, such as "Z", "time" and "channels". */
phl_axis_role phl_axis_role_of(phl_span name);

/* A crystal's axes are a, b and c, so where no axis is x, a name of channels is only a guess. */
void phl_doubt_lone_channel_name(phl_axes *axes);

/* Marks a short unnamed axis beside longer ones as one that may hold channels. */
void phl_guess_channel_axis(const phl_volume *volume, phl_axes *axes);

/* Takes the place of phl_volume_set_layout: picks the channel and the series, drops axes of length
 * 1, and orders the others by their names. */
bool phl_volume_arrange(phl_volume *volume, phl_axes *axes, phl_array_storage storage,
                        phl_pixel_format pixels, phl_error *error);
