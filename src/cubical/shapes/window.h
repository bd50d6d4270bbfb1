/* A box of a field that is too large to hold, with the values that the whole field has there.
 *
 * Where the box cuts the field, it has one more layer, the halo. That gives the voxels beside it
 * their place in the order of ties, and then never enters. The window keeps the field's plates and
 * periodic axes, and its layers stay in the order of their indices, even across a periodic seam.
 * Its complex is thus part of the whole one at every step of the filtration. */
#pragma once

#include "cubical/filtration/padded_grid.h"

enum { PHL_WINDOW_AXES = 3 };

/* A field of up to three axes, which is read in slabs across its last one. */
typedef struct phl_slab_field {
    phl_grid grid;               /* the size and type of the field, without values */
    phl_cubical_options options; /* the mask is not read */
    const double *heights;       /* as in phl_brick_request */
    int64_t height_count;

    int64_t thickness; /* in slices, of all slabs but the last */
    /* The slices and their mask stay the reader's, and must last until its next call. */
    bool (*read)(void *context, int64_t first, int64_t count, phl_field *slices, phl_error *error);
    void *context;
} phl_slab_field;

/* Every `step`th layer along one axis. Those with a step of 1 may run on over a periodic seam. */
typedef struct phl_layers {
    int64_t first, count, step;
    int64_t wrapped; /* how many lie beyond that seam; the window holds these first */
    bool cut[2];     /* whether its first and its last layer are a halo */
} phl_layers;

/* Starts zeroed, but for its spans. */
typedef struct phl_field_window {
    phl_layers spans[PHL_WINDOW_AXES];
    phl_field field; /* its values and its mask are the window's own */
} phl_field_window;

/* The layers from `low` to before `high`, with a halo. Either may lie beyond the field. */
phl_layers phl_layers_with_halo(const phl_slab_field *whole, int axis, int64_t low, int64_t high);

static inline int64_t phl_whole_layer(const phl_layers *span, int64_t layer) {
    return layer < span->wrapped ? layer : span->first + (layer - span->wrapped) * span->step;
}

/* How many layers lie between one of the window's and the halo at this end, plus 1. */
static inline int64_t phl_layers_from_cut(const phl_layers *span, int end, int64_t layer) {
    int64_t along =
        layer < span->wrapped ? layer + span->count - span->wrapped : layer - span->wrapped;
    return !span->cut[end] ? INT64_MAX : end == 0 ? along : span->count - 1 - along;
}

int64_t phl_window_voxel_count(const phl_field_window *window);

/* From the window's voxels to the field's, and back. The second needs steps of 1, and gives
 * PHL_NO_CELL unless the voxel lies at least `margin` layers from every halo. */
int64_t phl_voxel_of_whole(const phl_slab_field *whole, const phl_field_window *window,
                           int64_t voxel);
int64_t phl_voxel_of_window(const phl_slab_field *whole, const phl_field_window *window,
                            int64_t voxel, int64_t margin);

/* Reads each slab once, if any of the windows needs it. Free them even after a failure. */
bool phl_fill_windows(const phl_slab_field *whole, phl_field_window *const *windows, int64_t count,
                      phl_error *error);
void phl_field_window_free(phl_field_window *window);

/* As phl_keys_create, but the voxels enter in the order that they have in the whole field, and the
 * halo never does. Also allocates `halo`, which is 1 at its vertices. The caller frees both. */
bool phl_window_keys_create(const phl_slab_field *whole, phl_field_window *window,
                            phl_padded_grid *padded, uint8_t **halo, phl_error *error);

/* The padded grid's axis for one of the window's that is cut. */
int phl_padded_axis(const phl_field_window *window, const phl_padded_grid *padded, int axis);
