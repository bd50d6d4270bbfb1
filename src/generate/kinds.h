/* The paper's synthetic sets. */
#pragma once

#include "generate/clouds.h"

/* The walker counts are for images of this width. */
enum { PHL_PAPER_IMAGE_SIZE = 300 };

/* One way to draw a sample: a point process, or else walkers. */
typedef struct phl_set_source {
    const char *name;
    phl_cloud_process *process;
    int walkers, fewest_steps, most_steps;
} phl_set_source;

typedef struct phl_set_kind {
    const char *name, *description;
    const char *study; /* the text of study.yaml */
    double test_fraction;
    int source_count; /* 2 classes, or 1 for a regression */
    phl_set_source sources[2];
} phl_set_kind;

/* Ends with a NULL name. */
extern const phl_set_kind phl_set_kinds[];

static inline bool phl_kind_has_images(const phl_set_kind *kind) {
    return kind->sources[0].walkers > 0;
}
