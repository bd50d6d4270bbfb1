/* What ImageJ, OME and tifffile write into a TIFF's description. */
#pragma once

#include "input/text/span.h"

typedef struct phl_tiff_metadata {
    int64_t planes;   /* 0 where the description gives no count */
    bool contiguous;  /* the planes may follow the first one with no directories of their own */
    int64_t channels; /* planes that are channels, where the stack has another axis too */
    int64_t depth;    /* the size in z, where the planes form two axes; else 0 */
    bool calibrated;  /* the resolution tags count pixels per `unit` */
    double spacing[3];
    phl_span unit; /* points into the description */
} phl_tiff_metadata;

/* `samples` is the number of channels within each plane. */
phl_tiff_metadata phl_parse_tiff_description(const char *description, int samples);
