/* One sample of a set: its file and its row of the sheet. */
#pragma once

#include <stdio.h>

#include "generate/set.h"
#include "generate/walk_image.h"

#define PHL_SAMPLE_FOLDER "samples"

typedef struct phl_sample_facts {
    int64_t walkers, steps, points;
    phl_image_counts counts;
} phl_sample_facts;

/* Any thread may call it. A sample does not depend on how many others there are. */
bool phl_generate_sample(const phl_set_request *request, int64_t index, phl_sample_facts *facts,
                         phl_error *error);

void phl_print_generated_sheet(FILE *stream, const phl_set_request *request,
                               const phl_sample_facts *facts);
