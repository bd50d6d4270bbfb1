/* The steps that trace a shape, in a whole grid or in a window of one. */
#pragma once

#include "cubical/shapes/annotation.h"
#include "cubical/shapes/search.h"

typedef struct phl_shape_finder {
    double noise;
    bool paths;
    int64_t count;
    const int *degrees;
    const phl_pair *pairs;

    phl_field field;
    phl_padded_grid padded;
    phl_vertex_search search;
    phl_loop_pairs loops;
    phl_annotator annotator;
    int essential_plates_taken;
} phl_shape_finder;

/* Leaves the field alone. */
void phl_shape_finder_free(phl_shape_finder *finder);

bool phl_check_noise(double noise, phl_error *error);

/* The height that lies the noise away from one end of a pair's life, and short of the other. */
double phl_past_noise(const phl_shape_finder *finder, double from, double towards);

/* The voxels that are connected to a vertex, and lie below the limit or else above it. */
bool phl_fill_shape(phl_shape_finder *finder, int64_t start, double limit, bool below,
                    phl_voxel_shape *shape, phl_error *error);

/* Fills `loops`, as phl_find_loop_pairs does, and readies the annotator. */
bool phl_prepare_loops(phl_shape_finder *finder, bool all, phl_error *error);

/* The shape of one of the finder's pairs in a whole grid. */
bool phl_find_shape(phl_shape_finder *finder, int64_t request, phl_voxel_shape *shape,
                    phl_error *error);
