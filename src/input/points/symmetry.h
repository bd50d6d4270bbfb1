/* A crystal's symmetry operations, and the atoms that they make of its asymmetric unit. */
#pragma once

#include "input/points/sites.h"

/* Takes fractional coordinates x to rotation · x + translation. */
typedef struct phl_operation {
    int rotation[3][3];
    double translation[3];
} phl_operation;

/* From text such as "-y, x-y, 1/3+z". */
bool phl_parse_operation(phl_span text, phl_operation *operation);

/* Warns if they are no group, or cannot be all of the named one. `group` is "" for P1. */
bool phl_check_operations(const phl_operation *operations, int count, const char *group,
                          phl_frame *frame, phl_error *error);

/* Replaces the sites, whose positions are fractional, by their distinct images in the frame's cell,
 * which are Cartesian. They come site by site, in the order of the operations. */
bool phl_expand_sites(phl_sites *sites, const phl_operation *operations, int count,
                      phl_frame *frame, phl_error *error);
