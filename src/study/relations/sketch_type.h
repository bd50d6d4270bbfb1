/* What a sketch holds, for grids and points alike. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { PHL_SKETCH_VALUES = 192 };

typedef struct phl_sketch {
    bool known;     /* false where the sample could not be loaded */
    int point_size; /* the values of one point, or 0 for a grid */
    int count;      /* of `values` */
    int64_t points;
    uint64_t form; /* a hash of a grid's size, or of the first points' species */
    /* The same for a grid that is mirrored, transposed or rescaled, and within 1e-4 for points that
     * are reordered, moved or turned. */
    double fingerprint[2];
    float values[PHL_SKETCH_VALUES];
} phl_sketch;
