/* What one window tells of a pair's shape in the whole field. */
#pragma once

#include "cubical/shapes/window.h"

typedef enum phl_shape_extent {
    PHL_WHOLE_SHAPE, /* or the pair is of a kind that has none */
    PHL_CUT_SHORT,
    PHL_NOT_FOUND
} phl_shape_extent;

/* Its voxels are those of the whole field. */
typedef struct phl_window_request {
    int degree;
    phl_pair pair;
    phl_shape_kind kind;
    double birth_height, death_height;
    int64_t seed;   /* a voxel that every window has well inside it */
    int plate_side; /* for the component of a plate, -1 or 1: where that lies from the seed */
    double noise;
    int64_t most_voxels; /* of a component or a cavity */
} phl_window_request;

typedef struct phl_window_result {
    phl_voxel_shape shape;
    phl_shape_extent extent;
    bool grows[PHL_WINDOW_AXES][2]; /* the cuts beyond which more or better may be found */
} phl_window_result;

/* Uses up the window's values. The caller frees the shape, even after a failure. */
bool phl_trace_in_window(const phl_slab_field *whole, phl_field_window *window,
                         const phl_window_request *request, phl_window_result *result,
                         phl_error *error);
