/* Images and volumes in memory. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "phlin/error.h"

enum { PHL_MAX_AXES = 4 };

typedef enum phl_type {
    PHL_UINT8,
    PHL_INT8,
    PHL_UINT16,
    PHL_INT16,
    PHL_UINT32,
    PHL_INT32,
    PHL_UINT64,
    PHL_INT64,
    PHL_FLOAT32,
    PHL_FLOAT64
} phl_type;

/* Axes are x, y, z, w, and x varies fastest in `values`. Sizes past `dimension` are 1. */
typedef struct phl_grid {
    int dimension;
    int64_t size[PHL_MAX_AXES];
    phl_type type;
    void *values;
} phl_grid;

PHL_API size_t phl_type_size(phl_type type);
PHL_API int64_t phl_grid_voxel_count(const phl_grid *grid);
PHL_API double phl_grid_value(const phl_grid *grid, int64_t voxel);
PHL_API void phl_grid_coordinates(const phl_grid *grid, int64_t voxel,
                                  int64_t coordinates[PHL_MAX_AXES]);

/* Makes a grid with unset values from the first `dimension` sizes. */
PHL_API bool phl_grid_create(phl_grid *grid, int dimension, const int64_t *size, phl_type type,
                             phl_error *error);

/* For grids that the library filled. Safe on a zeroed grid. */
PHL_API void phl_grid_free(phl_grid *grid);
