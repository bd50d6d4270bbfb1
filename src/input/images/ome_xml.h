/* The part of OME-XML that says which page of which TIFF file holds each plane. */
#pragma once

#include "base/buffer.h"
#include "input/images/tiff_metadata.h"

enum { PHL_OME_Z, PHL_OME_C, PHL_OME_T, PHL_OME_AXES };

/* Keeps products of three counts in range. */
enum { PHL_OME_LARGEST_COUNT = 2000000 };

/* A TiffData element: a run of planes on successive pages. */
typedef struct phl_ome_run {
    int64_t image;
    int64_t first[PHL_OME_AXES];
    int64_t page;
    int64_t count;           /* -1 for all the pages of its file */
    int64_t file_name, uuid; /* offsets into `texts`; 0 for none */
    bool is_own;             /* it lies in the file that was named */
} phl_ome_run;

typedef struct phl_ome_image {
    int64_t width, height;
    int64_t sizes[PHL_OME_AXES]; /* the channels count samples, not planes */
    int order[PHL_OME_AXES];     /* the fastest axis first */
    int64_t samples;             /* of a pixel, or 0 where no Channel says */
    bool names_channels;
    phl_tiff_spacing spacing;
} phl_ome_image;

/* Starts zeroed. */
typedef struct phl_ome {
    phl_ome_image *images;
    int64_t image_count, image_capacity;
    phl_ome_run *runs;
    int64_t run_count, run_capacity;
    phl_buffer texts;
    int64_t uuid;          /* of the file that holds the XML */
    int64_t metadata_file; /* where the XML only points to the whole of it */
    char fault[96];        /* why the text is no valid OME-XML; then there are no images */
} phl_ome;

bool phl_looks_like_ome(const char *description);

/* Fails only for want of memory, or of Expat. */
bool phl_parse_ome(phl_span text, phl_ome *ome, phl_error *error);

static inline const char *phl_ome_text(const phl_ome *ome, int64_t offset) {
    return offset > 0 ? ome->texts.bytes + offset : "";
}

void phl_ome_free(phl_ome *ome);
