/* The field of a grid sample that does not fit in memory, from which windows are read. */
#pragma once

#include "cubical/shapes/window.h"
#include "study/loading/slab_loader.h"

/* Whether a sample's shapes are traced in windows, when so many bytes may be used. */
bool phl_needs_windows(const phl_diagram_config *config, int64_t sample, int64_t memory);

/* The sample as phl_slab_sample has it before the survey. It holds nothing to free. */
bool phl_sample_without_values(const phl_diagram_config *config, int64_t sample,
                               phl_loaded_sample *loaded, phl_error *error);

/* Must not move while it is open. */
typedef struct phl_sample_field {
    phl_slab_field field;
    int64_t spare; /* the bytes that reading leaves for windows */
    const phl_diagram_config *config;
    phl_slab_loader *loader;
    phl_scan scan;
    phl_grid values, mask; /* of the stored slab that was read last */
} phl_sample_field;

/* Surveys the sample on this rank alone, which may need a file in `scratch_folder`. Close it even
 * after a failure. */
bool phl_sample_field_open(const phl_diagram_config *config, int64_t sample, int64_t memory,
                           const char *scratch_folder, phl_sample_field *field, phl_error *error);
void phl_sample_field_close(phl_sample_field *field);

/* As phl_fill_windows, but with the values of phl_loaded_sample's grid, which are not distances, or
 * else with those in the file. Windows without layers are left alone. */
bool phl_read_shown_values(phl_sample_field *field, bool as_stored, phl_field_window *windows,
                           int64_t count, phl_error *error);
