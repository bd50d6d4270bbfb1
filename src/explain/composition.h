/* A shape's size, members and formula. */
#pragma once

#include <stdio.h>

#include "explain/view_diagram.h"

/* The atoms or voxels of a shape, by their indices in the file. The atoms of a cavity are those of
 * its wall, and an atom counts once for each periodic image of it in the shape. */
typedef struct phl_composition {
    int64_t size; /* 0 for a pair without a shape */
    int64_t
        *members; /* along a ring or path, and otherwise ascending; NULL for a solid of voxels */
    double *positions; /* size × 3, of atoms alone; unwrapped, so the shape is in one piece */
    char *formula;     /* in Hill's order, as in "C2H6O" and "O6Si6"; NULL without species */
    phl_shape_extent extent; /* of one that is cut short, the rest describes only what was found */
} phl_composition;

/* A voxel's index in the whole file, from its index in the grid. */
int64_t phl_voxel_in_file(const phl_view_diagram *source, int64_t voxel);

/* Each fills a zeroed composition. The caller frees its arrays, even after a failure. */
bool phl_compose_voxels(const phl_view_diagram *source, const phl_voxel_shape *shape,
                        phl_composition *composition, phl_error *error);
bool phl_compose_atoms(const phl_view_diagram *source, int degree, const phl_simplex_shape *shape,
                       phl_composition *composition, phl_error *error);

/* The CSV fields size, members and formula, each after a comma. They are empty for NULL. */
void phl_write_composition(FILE *stream, const phl_composition *composition);

const char *phl_extent_name(phl_shape_extent extent);

/* The CSV field extent, which only the tables of a grid with windows have. */
void phl_write_extent(FILE *stream, const phl_composition *composition);
