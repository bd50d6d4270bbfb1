/* Figures of the samples' scores on the components. Each is a whole SVG document. */
#pragma once

#include "explain/explanation.h"

/* They show all samples, or an even selection of many, so that the report stays small. */
int64_t phl_plotted_count(const phl_model *model);
int64_t phl_plotted_row(const phl_model *model, int64_t index);

void phl_draw_score_pair(phl_buffer *svg, const phl_explanation *explanation, int64_t across,
                         int64_t up);

/* Along the frames of the trajectories, or else in the order of the samples. */
void phl_draw_score_sequence(phl_buffer *svg, const phl_explanation *explanation,
                             int64_t component);

/* Where that figure puts a sample. */
static inline int64_t phl_place_in_sequence(const phl_explanation *explanation, int64_t row) {
    return explanation->frames != NULL ? explanation->frames[row].frame : row + 1;
}
