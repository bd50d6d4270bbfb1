/* The shapes of chosen pairs of one diagram, and what they consist of. They need no model. */
#pragma once

#include "explain/composition.h"
#include "explain/text.h"

typedef struct phl_pair_index {
    int degree;
    int64_t index; /* among the pairs of its degree */
} phl_pair_index;

/* An entry for each pair, in `voxels` or else in `simplices`. Points are counted as in the file. */
typedef struct phl_shapes {
    int64_t count;
    phl_voxel_shape *voxels;
    phl_simplex_shape *simplices;
    phl_composition *compositions;
} phl_shapes;

/* Whether the filtration traces shapes in such a sample. */
bool phl_can_trace(const phl_view_diagram *source);

/* Needs phl_can_trace, and of the diagram only `diagram`. `noise` is the setting `stable`. One call
 * costs about as much as the diagram, so ask for all pairs at once. The caller frees `shapes`, even
 * after a failure. */
bool phl_trace_pairs(const phl_view_diagram *source, double noise, int64_t count,
                     const phl_pair_index *pairs, phl_shapes *shapes, phl_error *error);

/* Says how many shapes are cut short or not found, and is empty if none is. Safe on NULL. */
phl_string phl_missing_shapes(const phl_composition *compositions, int64_t count);

/* Safe on zeroed shapes. */
void phl_shapes_free(phl_shapes *shapes);

/* Whether a pair of a grid is the one in which the plates of `through` meet. */
static inline bool phl_is_path_across(int degree, const phl_pair *pair) {
    return degree == 0 && pair->birth_cell == PHL_NO_CELL && pair->death_cell != PHL_NO_CELL;
}
