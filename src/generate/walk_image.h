/* The paper's binary images: the blurred tracks of random walkers on a torus. */
#pragma once

#include "base/random.h"
#include "phlin/grid.h"

enum { PHL_BLACK = 0, PHL_WHITE = 255 };

/* Fills a square PHL_UINT8 grid. Each walker leaves `steps` points, its start included. */
bool phl_draw_walks(phl_random *random, int64_t walkers, int64_t steps, phl_grid *image,
                    phl_error *error);

/* The simple descriptors that persistence is compared with. */
typedef struct phl_image_counts {
    int64_t white_pixels, white_components, black_components;
} phl_image_counts;

/* Pixels are connected through their sides, and not across the border. They number under 2^31. */
bool phl_count_image(const phl_grid *image, phl_image_counts *counts, phl_error *error);
