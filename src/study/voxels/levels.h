/* The distinct values of a grid, as long as they are few. */
#pragma once

#include "phlin/grid.h"

enum { PHL_MOST_LEVELS = 8, PHL_MANY_LEVELS };

/* Starts zeroed. */
typedef struct phl_levels {
    int64_t count; /* up to PHL_MANY_LEVELS, where `values` are only some of them */
    double values[PHL_MOST_LEVELS]; /* ascending */
} phl_levels;

/* Of the voxels inside `mask`, which may be NULL. */
phl_levels phl_levels_of(const phl_grid *grid, const uint8_t *mask);

/* The same for a grid in parts: its first distinct values, in the order of their voxels. Starts
 * zeroed. */
typedef struct phl_first_values {
    int64_t count;
    double values[PHL_MANY_LEVELS];
} phl_first_values;

void phl_add_first_values(phl_first_values *found, const phl_grid *grid, const uint8_t *mask);
void phl_append_first_values(phl_first_values *first, const phl_first_values *later);
phl_levels phl_levels_from(const phl_first_values *first);

/* Beyond PHL_MOST_LEVELS, the lowest and the highest value that were added are kept. */
void phl_add_level(phl_levels *levels, double value);
void phl_merge_levels(phl_levels *levels, const phl_levels *other);

bool phl_has_level(const phl_levels *levels, double value);

/* Whether both are few, and `whole` has every value of `part`. */
bool phl_levels_within(const phl_levels *part, const phl_levels *whole);

static inline double phl_highest_level(const phl_levels *levels) {
    return levels->values[levels->count > PHL_MOST_LEVELS ? PHL_MOST_LEVELS - 1
                          : levels->count > 0             ? levels->count - 1
                                                          : 0];
}

typedef struct phl_levels_text {
    char text[PHL_MOST_LEVELS * 32];
} phl_levels_text;

/* "the value 0", "the values 0, 85 and 170", or "values from 3 to 250". */
phl_levels_text phl_format_levels(const phl_levels *levels);
