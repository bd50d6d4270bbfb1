/* A sample's built-in descriptors. They are kept as plain bytes: their values, and then the
 * count and the name of each species of the whole frame, in the order of the file. */
#pragma once

#include "base/buffer.h"
#include "descriptors/histogram.h"

typedef enum phl_built_in {
    PHL_BUILT_IN_MINKOWSKI,
    PHL_BUILT_IN_HISTOGRAM,
    PHL_BUILT_IN_COMPOSITION,
    PHL_BUILT_IN_DENSITY,
    PHL_BUILT_IN_COUNT
} phl_built_in;

typedef enum phl_descriptor {
    /* Of a segmented grid, per volume inside the mask. */
    PHL_VOLUME_FRACTION,
    PHL_SURFACE,
    PHL_MEAN_BREADTH,
    PHL_EULER,
    PHL_SURFACE_X,
    PHL_SURFACE_Y,
    PHL_SURFACE_Z,
    /* Of a grid's stored values, unless they are labels: segmented without a threshold. */
    PHL_GREY_MEAN,
    PHL_GREY_DEVIATION,
    PHL_FIRST_QUANTILE,
    /* Of the whole frame. */
    PHL_TOTAL_POINTS = PHL_FIRST_QUANTILE + PHL_QUANTILE_COUNT,
    PHL_NUMBER_DENSITY,
    PHL_VOLUME_PER_ATOM,
    PHL_MASS_DENSITY,
    PHL_SPECIFIC_VOLUME,
    PHL_DESCRIPTOR_COUNT
} phl_descriptor;

typedef struct phl_descriptor_row {
    const char *name;
    phl_built_in built_in;
} phl_descriptor_row;

extern const char *const phl_built_in_names[PHL_BUILT_IN_COUNT];
extern const phl_descriptor_row phl_descriptor_table[PHL_DESCRIPTOR_COUNT];

typedef struct phl_descriptors {
    double values[PHL_DESCRIPTOR_COUNT]; /* NaN for what does not apply */
    const char *species;                 /* leads into the bytes */
    int64_t species_size;
} phl_descriptors;

typedef struct phl_species_count {
    const char *name; /* leads into the bytes */
    int64_t count;
} phl_species_count;

/* All NaN where there are no bytes. */
phl_descriptors phl_read_descriptors(const char *bytes, int64_t size);

/* A shorter form for memory, without the values that are NaN. It is appended to `packed`. */
void phl_pack_descriptors(const phl_descriptors *descriptors, phl_buffer *packed);
phl_descriptors phl_unpack_descriptors(const char *packed, int64_t size);

/* Steps to the next species, from a zeroed `species`. False after the last. */
bool phl_next_species(const phl_descriptors *descriptors, phl_species_count *species);

/* For the loader. Setting a descriptor first makes the bytes, with NaN for all others. */
void phl_set_descriptor(phl_buffer *bytes, int descriptor, double value);
void phl_add_species(phl_buffer *bytes, phl_species_count species);
