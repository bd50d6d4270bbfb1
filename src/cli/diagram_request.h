/* What is asked of one input, by the commands diagram and shapes or by the Python package. */
#pragma once

#include "base/pair_source.h"
#include "study/loading/loaded_sample.h"

/* It lasts for one call of `receive`. */
typedef struct phl_computed_sample {
    const phl_diagram_config *config;
    const phl_loaded_sample *loaded; /* with its values only if the request `traces` */
    const phl_diagram *diagram;      /* as phl_sample_pairs leaves it; NULL after bricks */
    const phl_pair_source *pairs;
    phl_pair_table *table; /* the same pairs, which the receiver may take over; NULL after bricks */
} phl_computed_sample;

typedef struct phl_diagram_request {
    const char *path;
    const phl_file *held[PHL_PART_COUNT]; /* as phl_catalogue_of_input takes them */
    bool traces;
    /* NULL, or takes the result in place of standard output, and does any tracing itself. */
    bool (*receive)(void *context, const phl_computed_sample *sample, phl_error *error);
    void *context;
} phl_diagram_request;

static inline bool phl_writes_result(const phl_diagram_request *request,
                                     const phl_settings *settings) {
    return request->receive == NULL || settings->output != NULL;
}
