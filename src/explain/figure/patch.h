/* Some cells of a mesh or pixels of an image, as SVG path data in which a unit is a cell. */
#pragma once

#include <stdint.h>

#include "base/buffer.h"

/* A byte a cell from `first` to before `end`, inside a rim that stays blank. */
typedef struct phl_patch {
    int64_t first[2], end[2];
    uint8_t *cells;
} phl_patch;

/* Starts blank. Release `cells` with free(). */
bool phl_patch_create(phl_patch *patch, const int64_t first[2], const int64_t end[2],
                      phl_error *error);

static inline uint8_t *phl_patch_cell(const phl_patch *patch, int64_t column, int64_t row) {
    int64_t width = patch->end[0] - patch->first[0] + 2;
    return &patch->cells[(row - patch->first[1] + 1) * width + column - patch->first[0] + 1];
}

/* Rectangles to fill, and the border to stroke. */
void phl_patch_area(phl_buffer *svg, const phl_patch *patch);
void phl_patch_border(phl_buffer *svg, const phl_patch *patch);
