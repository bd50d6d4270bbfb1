/* A persistence image in the making. It takes a diagram's distinct points by rising birth and then
 * death, in any number of parts. Its bits depend neither on the parts nor on the threads. */
#pragma once

#include "image/points.h"

typedef struct phl_canvas phl_canvas;

/* The options have been checked, and outlive the canvas. Free it even after a failure. */
bool phl_canvas_create(const phl_image_options *options, int threads, phl_canvas **canvas,
                       phl_error *error);

/* Returns how many points it took, which is all if they are the last. The others, of which there
 * are fewer than `count` unless that is 1, must start the next part. */
int64_t phl_canvas_add(phl_canvas *canvas, const phl_image_point *points, int64_t count,
                       bool are_last);

void phl_canvas_read(const phl_canvas *canvas, double *image);

/* Safe on NULL. */
void phl_canvas_free(phl_canvas *canvas);
