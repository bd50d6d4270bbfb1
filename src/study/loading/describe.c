/* Computes the built-in descriptors while a sample is loaded. */
#include <math.h>

#include "study/loading/atoms.h"
#include "study/loading/descriptors.h"
#include "study/loading/steps.h"

/* A dalton per cubic ångström, in g/cm³. */
static const double unit_of_density = 1.66053906660;

bool phl_record_greys(const phl_grey_statistics *greys, phl_loaded_sample *loaded,
                      phl_error *error) {
    phl_buffer *out = &loaded->descriptors;
    phl_set_descriptor(out, PHL_GREY_MEAN, greys->mean);
    phl_set_descriptor(out, PHL_GREY_DEVIATION, greys->deviation);
    for (int i = 0; i < PHL_QUANTILE_COUNT; i++) {
        phl_set_descriptor(out, PHL_FIRST_QUANTILE + i, greys->quantiles[i]);
    }
    return phl_buffer_check(out, error);
}

bool phl_describe_greys(const phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    phl_grey_statistics greys;
    return phl_grey_statistics_of(&loaded->grid, loaded->mask.values, loader->threads, &greys,
                                  error) &&
           phl_record_greys(&greys, loaded, error);
}

bool phl_record_minkowski(phl_minkowski_counts counts, int64_t inside, phl_loaded_sample *loaded,
                          phl_error *error) {
    phl_buffer *out = &loaded->descriptors;
    phl_cubical_options options = loaded->cubical;
    int dimension = loaded->grid.dimension;
    double volume = (double)PHL_MAX(inside, 1);
    for (int axis = 0; axis < dimension; axis++) {
        options.spacing[axis] = loaded->filtration->segments ? options.spacing[axis] : 1;
        volume *= options.spacing[axis];
    }
    phl_minkowski totals;
    phl_measure_counts(counts, dimension, &options, &totals);
    double surface = 0;
    for (int axis = 0; axis < dimension; axis++) {
        surface += totals.surface[axis];
        if (PHL_SURFACE_X + axis <= PHL_SURFACE_Z) {
            phl_set_descriptor(out, PHL_SURFACE_X + axis, totals.surface[axis] / volume);
        }
    }
    phl_set_descriptor(out, PHL_VOLUME_FRACTION, loaded->profile.foreground_fraction);
    phl_set_descriptor(out, PHL_SURFACE, surface / volume);
    phl_set_descriptor(out, PHL_MEAN_BREADTH, totals.mean_breadth / volume);
    phl_set_descriptor(out, PHL_EULER, (double)totals.euler / volume);
    return phl_buffer_check(out, error);
}

bool phl_describe_foreground(const phl_grid *foreground, int64_t inside, phl_loaded_sample *loaded,
                             phl_error *error) {
    phl_cubical_options options = loaded->cubical;
    options.mask = loaded->mask.values;
    phl_minkowski_counts counts = {0};
    return phl_count_grid(foreground, &options, &counts, error) &&
           phl_record_minkowski(counts, inside, loaded, error);
}

/* `mass` is NaN unless all species are elements. */
static void describe_density(const phl_settings *settings, double mass, phl_loaded_sample *loaded) {
    const phl_frame *frame = &loaded->frame;
    phl_buffer *out = &loaded->descriptors;
    phl_cloud cloud = {.dimension = frame->dimension};
    if (!phl_find_cell(settings, frame, &cloud)) {
        return;
    }
    int vectors;
    double volume = phl_cell_volume(&cloud, &vectors);
    double unit = phl_unit_in_angstrom(frame);
    for (int i = 0; i < vectors; i++) {
        volume *= unit;
    }
    if (vectors == 0 || frame->count == 0) {
        phl_set_descriptor(out, PHL_NUMBER_DENSITY, vectors > 0 ? 0 : NAN);
        return;
    }
    phl_set_descriptor(out, PHL_NUMBER_DENSITY, (double)frame->count / volume);
    phl_set_descriptor(out, PHL_VOLUME_PER_ATOM, volume / (double)frame->count);
    if (vectors == 3 && !isnan(mass)) {
        phl_set_descriptor(out, PHL_MASS_DENSITY, unit_of_density * mass / volume);
        phl_set_descriptor(out, PHL_SPECIFIC_VOLUME, volume / (unit_of_density * mass));
    }
}

bool phl_describe_frame(const phl_settings *settings, phl_loaded_sample *loaded, phl_error *error) {
    const phl_frame *frame = &loaded->frame;
    int64_t *counts;
    if (!PHL_NEW_ZEROED(counts, frame->species_count, error)) {
        return false;
    }
    for (int64_t point = 0; frame->species_count > 0 && point < frame->count; point++) {
        counts[frame->species[point]]++;
    }
    double mass = frame->species_count > 0 ? 0 : NAN;
    for (int species = 0; species < frame->species_count; species++) {
        const phl_element *element = phl_element_of(frame, species);
        mass += element != NULL ? (double)counts[species] * element->mass : NAN;
        phl_add_species(&loaded->descriptors,
                        (phl_species_count){frame->species_names[species], counts[species]});
    }
    free(counts);
    phl_set_descriptor(&loaded->descriptors, PHL_TOTAL_POINTS, (double)frame->count);
    if (loaded->cloud.coordinates != NULL || frame->count == 0) {
        describe_density(settings, mass, loaded);
    }
    return phl_buffer_check(&loaded->descriptors, error);
}
