/* An array in the caller's memory, which takes the place of a file. It is read as a .npy file of it
 * would be, whatever its strides are. */
#pragma once

#include "input/volume/axes.h"

typedef struct phl_held_atoms phl_held_atoms;

struct phl_held_array {
    const char *name; /* for messages */
    const uint8_t *start;
    phl_pixel_format pixels; /* of one channel */
    int dimension;
    int64_t shape[PHL_MOST_STORED_AXES], strides[PHL_MOST_STORED_AXES]; /* as NumPy has them */
    const phl_held_atoms *atoms; /* NULL, or what its rows are the positions of */
};

/* What the readers take as `opened`. Its state is new each time, since the values may be. */
void phl_file_of_array(const phl_held_array *array, phl_file *file);

bool phl_open_held_array(phl_volume *volume, phl_error *error);
