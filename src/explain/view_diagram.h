#pragma once

#include "base/pair_table.h"
#include "cubical/shapes/window_shapes.h"
#include "filtration/filtration.h"

/* One diagram of a sample, and what it was computed from. The members after `left_out` are
 * borrowed, and may be zeroed unless a shape is traced in it. */
typedef struct phl_view_diagram {
    phl_diagram diagram;
    phl_pair_table pairs; /* in the diagram's order */
    int64_t left_out;     /* how many more the whole diagram has */
    const phl_filtration *filtration;

    const phl_grid *grid; /* NULL for points */
    const phl_cubical_options *cubical;
    const int64_t *origin, *scan_size; /* of the grid in its file, and of that file */
    /* A grid that does not fit in memory has no values, and is traced in windows of its field. */
    const phl_slab_field *field;
    int64_t window_memory;

    const phl_cloud *cloud; /* NULL for a grid or a distance matrix */
    const phl_simplicial_options *simplicial;
    const int32_t *input_index; /* NULL, or each cloud point's index in the file */
    const int32_t *species;     /* of each point of the file; NULL where it names none */
    char *const *species_names;
} phl_view_diagram;

/* A point's index in the file, from its index in the cloud. */
static inline int32_t phl_atom_of(const phl_view_diagram *diagram, int32_t point) {
    return diagram->input_index != NULL ? diagram->input_index[point] : point;
}

static inline bool phl_has_windows(const phl_view_diagram *diagram) {
    return diagram->grid != NULL && diagram->grid->values == NULL;
}
