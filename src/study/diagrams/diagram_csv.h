#pragma once

#include <stdio.h>

#include "image/layout.h"
#include "study/loading/loaded_sample.h"

/* What an explanation adds to the pairs of one view. */
typedef struct phl_explained_pairs {
    const phl_feature_layout *layout;
    int view;       /* only view 0 gets the header */
    bool continues; /* and only its first chunk */
    bool with_species;
    double *const *contributions; /* for each degree and pair */
    int32_t *const *blocks;       /* likewise, and -1 for none */
} phl_explained_pairs;

/* The names of a pair's own columns, and their fields. Neither ends the line. */
const char *phl_pair_header(const phl_loaded_sample *loaded);
void phl_write_pair(FILE *stream, const phl_loaded_sample *loaded, const phl_diagram *diagram,
                    const phl_pair_table *pairs, int degree, int64_t index);

/* The lines of a grid of up to three axes, several times as fast. */
void phl_write_voxel_pairs(FILE *stream, int degree, const phl_pair_columns *pairs);

/* `explained` may be NULL. */
void phl_write_diagram_csv(FILE *stream, const phl_loaded_sample *loaded,
                           const phl_diagram *diagram, const phl_pair_table *pairs,
                           const phl_explained_pairs *explained);
