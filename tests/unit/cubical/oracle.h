/* The textbook algorithm on the whole boundary matrix of a small grid. It shares no code with the
 * kernel: both constructions are built as defined, without duality or a gradient. */
#pragma once

#include "phlin/cubical.h"

/* A cell has doubled coordinates, which are odd along the axes that it spans. */
typedef struct oracle {
    const phl_grid *grid;
    const phl_cubical_options *options;
    int extent[PHL_MAX_AXES];
    int count, words;
    double *heights;    /* by cell */
    int *order, *place; /* from place in the filtration to cell, and back */
    uint64_t *columns;  /* reduced, as bits by place */
    int *killers;       /* by place: the column with that pivot, or -1 */
    phl_diagram diagram;
} oracle;

/* The height of a voxel: negated for a superlevel filtration, and infinite outside the mask. */
double oracle_height(const phl_grid *grid, const phl_cubical_options *options, int64_t voxel);

oracle oracle_create(const phl_grid *grid, const phl_cubical_options *options);
void oracle_free(oracle *complex);

/* The heights at which a closed walk through voxels is complete, and at which it is a boundary. */
void oracle_loop_life(const oracle *complex, const int64_t *voxels, int64_t count, double *birth,
                      double *death);
