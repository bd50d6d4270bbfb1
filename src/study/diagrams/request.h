/* What a batch is asked for, and what it hands over. */
#pragma once

#include "base/pair_source.h"
#include "study/config/views.h"
#include "study/loading/loaded_sample.h"

/* One view of a sample. One thread takes all of a sample's views, in their order. */
typedef struct phl_finished_view {
    int thread; /* below omp_get_max_threads() */
    int view;   /* one that owns its diagrams */
    bool is_last;
    int64_t sample;
    const phl_loaded_sample *loaded; /* a grid may have lost its voxels */
    /* NULL where the sample was only loaded. Its chunks can be read once, in their order. */
    const phl_pair_source *pairs;
    int threads; /* that the sink may use */
    /* No other thread is in the sink, and the sample's checkpoints go when it returns. */
    bool is_bricked;
} phl_finished_view;

/* Runs on the rank and thread that computed the view, or on the first of several ranks. Failing
 * with PHL_BAD_INPUT marks the sample as bad; any other failure ends the batch. */
typedef bool phl_view_sink(void *context, const phl_finished_view *finished, phl_error *error);

typedef struct phl_batch_request {
    const phl_views *views;
    const bool *wanted; /* views × samples, or NULL for all that have no error */
    bool with_diagrams; /* or else the samples are only loaded */
    const char *folder; /* for checkpoints, as in phl_large_task, but made when needed */
    phl_view_sink *sink;
    void *context;
    /* Holds those of phl_views_sample_error already. On every rank, errors[i] becomes a new string
     * where sample i turns out to be bad. */
    char **errors;
} phl_batch_request;

/* The first view from `view` on that is wanted of the sample, or their count. */
static inline int phl_next_view(const phl_batch_request *request, int64_t sample, int view) {
    const phl_views *views = request->views;
    while (view < views->count &&
           !(request->wanted != NULL
                 ? request->wanted[view * views->catalogue->sample_count + sample]
                 : phl_owns_diagrams(views, view) && request->errors[sample] == NULL)) {
        view++;
    }
    return view;
}
