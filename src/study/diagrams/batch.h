/* Computes the diagrams of many samples on all ranks and threads. */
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
    const phl_loaded_sample *loaded;
    /* NULL where the sample was only loaded. Its chunks can be read once, in their order. */
    const phl_pair_source *pairs;
    int threads; /* that the sink may use */
} phl_finished_view;

/* Runs on the rank and thread that computed the view. Failing with PHL_BAD_INPUT marks the sample
 * as bad; any other failure ends the batch. */
typedef bool phl_view_sink(void *context, const phl_finished_view *finished, phl_error *error);

/* Collective. Computes all samples, the large ones first, and reads each only once. On every rank,
 * errors[i] becomes a new string where sample i is bad. Prints the samples' notes and warnings. */
bool phl_compute_batch(const phl_comm *comm, const phl_views *views, phl_view_sink *sink,
                       void *context, char **errors, phl_error *error);

/* The same for what is `wanted` (views × samples, or NULL for all), but it leaves the notes and
 * warnings to the sink. Without `with_diagrams` it only loads the samples. */
bool phl_run_batch(const phl_comm *comm, const phl_views *views, const bool *wanted,
                   bool with_diagrams, phl_view_sink *sink, void *context, char **errors,
                   phl_error *error);
