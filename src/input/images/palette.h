/* What the indices of a picture with a palette stand for. */
#pragma once

#include "input/volume/reader.h"

typedef struct phl_palette {
    bool all_greys;
    bool maps_indices; /* to `values`; otherwise the indices are the values */
    uint8_t values[256];
} phl_palette;

/* Judges the first `count` colours of the volume's display. Needs the layout. */
bool phl_settle_palette(phl_volume *volume, int count, phl_palette *palette, phl_error *error);

static inline void phl_apply_palette(const phl_palette *palette, uint8_t *indices, int64_t count) {
    for (int64_t i = 0; palette->maps_indices && i < count; i++) {
        indices[i] = palette->values[indices[i]];
    }
}
