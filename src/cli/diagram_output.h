/* What `phlin diagram` writes, for a diagram in memory or one that comes a chunk at a time. */
#pragma once

#include "base/output_file.h"
#include "store/diagram_group.h"
#include "study/config/views.h"
#include "study/loading/loaded_sample.h"

typedef struct phl_diagram_output {
    const char *path; /* NULL for standard output */
    phl_output_file csv;

    char *partial_path; /* of an HDF5 file */
    phl_comm alone;
    phl_shared_file hdf5;
    bool is_hdf5_open;
    phl_pair_addresses addresses[PHL_MAX_DEGREES];
    int64_t written[PHL_MAX_DEGREES];
} phl_diagram_output;

bool phl_names_hdf5(const char *path);

/* A CSV file takes only the pairs of a grid of up to three axes in this way. Close `output` even
 * after a failure. */
bool phl_diagram_output_open(const phl_views *views, const phl_loaded_sample *loaded,
                             const int64_t counts[PHL_MAX_DEGREES], phl_diagram_output *output,
                             phl_error *error);

/* The next pairs, degree by degree. */
bool phl_diagram_output_add(phl_diagram_output *output, int degree, const phl_pair_columns *pairs,
                            phl_error *error);

/* Publishes the file if it is `complete`. */
bool phl_diagram_output_close(phl_diagram_output *output, bool complete, phl_error *error);

bool phl_write_whole_diagram(const phl_views *views, const phl_loaded_sample *loaded,
                             const phl_diagram *diagram, const phl_pair_table *pairs,
                             phl_error *error);

static inline bool phl_has_squared_values(const phl_diagram_config *config) {
    return config->settings->squared && phl_uses_setting(config->filtration, "squared");
}

/* Reads only the births and deaths. */
bool phl_plot_pairs(const phl_diagram_config *config, const char *input,
                    const phl_pair_source *pairs, phl_error *error);

/* Prints the sample's notes and warnings. */
bool phl_review_sample(const phl_diagram_config *config, int64_t sample,
                       const phl_loaded_sample *loaded, phl_error *error);
