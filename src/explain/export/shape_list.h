/* Traced shapes as the exporters take them, from an explanation or from `phlin shapes`. Shape i has
 * the label i + 1. */
#pragma once

#include "base/output_file.h"
#include "explain/outline.h"
#include "explain/shapes.h"

enum { PHL_MOST_SHAPE_FIELDS = 7 };

/* All is borrowed. A pair that has no shape leaves both kinds empty. */
typedef struct phl_listed_shape {
    const phl_view_diagram *source;
    const phl_pair *pair;
    phl_voxel_shape voxels;
    phl_simplex_shape simplices;
    phl_composition composition;
    uint32_t colour;                      /* 0xRRGGBB */
    double fields[PHL_MOST_SHAPE_FIELDS]; /* finite */
} phl_listed_shape;

/* Release `items` with free(). */
typedef struct phl_shape_list {
    const char *field_names[PHL_MOST_SHAPE_FIELDS]; /* NULL after the last */
    int64_t count;
    phl_listed_shape *items;
} phl_shape_list;

/* With no colour and no fields yet. `pair` is the one that shape `index` was traced for. */
phl_listed_shape phl_list_shape(const phl_view_diagram *source, phl_pair_index pair,
                                const phl_shapes *shapes, int64_t index);

int phl_shape_field_count(const phl_shape_list *list);

/* Adds a last field, which is 1 for a shape that is cut short, if the grid has windows. */
void phl_mark_cut_shapes(phl_shape_list *list);

/* The narrowest voxel of a path across the sample, or PHL_NO_CELL for any other shape. */
static inline int64_t phl_throat_of(const phl_listed_shape *shape) {
    return shape->voxels.kind == PHL_PATH ? shape->pair->death_cell : PHL_NO_CELL;
}

/* The centre of each of the shape's voxels in the whole scan. A shape that crosses a periodic face
 * stays in one piece, and so reaches out of the grid. The caller frees the count × 3 numbers. */
bool phl_unwrap_voxels(const phl_listed_shape *shape, double **positions, phl_error *error);

/* As phl_outline_create, but in one piece. */
bool phl_unwrapped_outline(const phl_listed_shape *shape, phl_outline *outline, phl_error *error);

/* Opens a file of a staged explanation, or with a NULL folder the user's own file `name`. */
bool phl_export_open(phl_output_file *file, const char *folder, const char *name, phl_error *error);
