/* Which samples lie too near each other for one to train and the other to test. */
#pragma once

#include "model/sample_table.h"
#include "phlin/learn.h"

/* A box for each row of a table. Only boxes of one parent can overlap. */
typedef struct phl_boxes {
    int64_t count;
    const int64_t *parent; /* NULL where there are no boxes; -1 for a row without one */
    const int64_t *origin; /* count × 3 */
    const int64_t *size;
    int size_stride; /* 3, or 0 where all have one size */
} phl_boxes;

/* The blocks themselves, which overlap where they share voxels. */
static inline phl_boxes phl_block_boxes(const phl_sample_table *table) {
    return (phl_boxes){table->count, table->scan, table->origin, table->size, 3};
}

/* Boxes that overlap where two of `count` samples lie within reach of each other. */
static inline phl_boxes phl_reach_boxes(const phl_neighbours *near, int64_t count) {
    return (phl_boxes){count, near->parent, near->position, near->reach, 0};
}

/* Boxes that overlap where samples are related neighbours, or else the blocks. */
static inline phl_boxes phl_neighbour_boxes(const phl_sample_table *table) {
    const phl_neighbours *near = &table->neighbours;
    return near->parent == NULL ? phl_block_boxes(table) : phl_reach_boxes(near, table->count);
}

static inline int64_t phl_box_size(const phl_boxes *boxes, int64_t row, int axis) {
    int64_t size = boxes->size[boxes->size_stride * row + axis];
    return size > 1 ? size : 1;
}

/* Sets touched[i] to whether candidate i overlaps one of `others` but itself. */
bool phl_mark_overlaps(phl_boxes boxes, phl_rows candidates, phl_rows others, bool *touched,
                       phl_error *error);

/* Whether any two of the rows overlap. */
bool phl_any_overlap(phl_boxes boxes, phl_rows rows, bool *found, phl_error *error);
