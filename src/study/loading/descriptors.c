#include "study/loading/descriptors.h"

#include <math.h>
#include <string.h>

const char *const phl_built_in_names[] = {"minkowski", "histogram", "composition", "density"};

const phl_descriptor_row phl_descriptor_table[] = {
    {"volume_fraction", PHL_BUILT_IN_MINKOWSKI}, {"surface", PHL_BUILT_IN_MINKOWSKI},
    {"mean_breadth", PHL_BUILT_IN_MINKOWSKI},    {"euler", PHL_BUILT_IN_MINKOWSKI},
    {"surface_x", PHL_BUILT_IN_MINKOWSKI},       {"surface_y", PHL_BUILT_IN_MINKOWSKI},
    {"surface_z", PHL_BUILT_IN_MINKOWSKI},       {"grey_mean", PHL_BUILT_IN_HISTOGRAM},
    {"grey_deviation", PHL_BUILT_IN_HISTOGRAM},  {"grey_q01", PHL_BUILT_IN_HISTOGRAM},
    {"grey_q05", PHL_BUILT_IN_HISTOGRAM},        {"grey_q10", PHL_BUILT_IN_HISTOGRAM},
    {"grey_q25", PHL_BUILT_IN_HISTOGRAM},        {"grey_q50", PHL_BUILT_IN_HISTOGRAM},
    {"grey_q75", PHL_BUILT_IN_HISTOGRAM},        {"grey_q90", PHL_BUILT_IN_HISTOGRAM},
    {"grey_q95", PHL_BUILT_IN_HISTOGRAM},        {"grey_q99", PHL_BUILT_IN_HISTOGRAM},
    {"total_points", PHL_BUILT_IN_COMPOSITION},  {"number_density", PHL_BUILT_IN_DENSITY},
    {"volume_per_atom", PHL_BUILT_IN_DENSITY},   {"density", PHL_BUILT_IN_DENSITY},
    {"specific_volume", PHL_BUILT_IN_DENSITY}};

phl_descriptors phl_read_descriptors(const char *bytes, int64_t size) {
    phl_descriptors descriptors = {.species = ""};
    const int64_t values_size = sizeof descriptors.values;
    for (int i = 0; i < PHL_DESCRIPTOR_COUNT; i++) {
        descriptors.values[i] = NAN;
    }
    if (size >= values_size) {
        memcpy(descriptors.values, bytes, values_size);
        descriptors.species = bytes + values_size;
        descriptors.species_size = size - values_size;
    }
    return descriptors;
}

_Static_assert(PHL_DESCRIPTOR_COUNT <= 32, "a bit of 32 says whether each value is packed");

void phl_pack_descriptors(const phl_descriptors *descriptors, phl_buffer *packed) {
    double values[PHL_DESCRIPTOR_COUNT];
    uint32_t present = 0;
    int count = 0;
    for (int i = 0; i < PHL_DESCRIPTOR_COUNT; i++) {
        if (!isnan(descriptors->values[i])) {
            present |= 1U << i;
            values[count++] = descriptors->values[i];
        }
    }
    phl_buffer_append(packed, &present, sizeof present);
    phl_buffer_append(packed, values, count * sizeof *values);
    phl_buffer_append(packed, descriptors->species, descriptors->species_size);
}

phl_descriptors phl_unpack_descriptors(const char *packed, int64_t size) {
    phl_descriptors descriptors = phl_read_descriptors(NULL, 0);
    uint32_t present;
    memcpy(&present, packed, sizeof present);
    const char *next = packed + sizeof present;
    for (; present != 0; present &= present - 1, next += sizeof(double)) {
        memcpy(&descriptors.values[__builtin_ctz(present)], next, sizeof(double));
    }
    descriptors.species = next;
    descriptors.species_size = packed + size - next;
    return descriptors;
}

bool phl_next_species(const phl_descriptors *descriptors, phl_species_count *species) {
    const char *bytes = descriptors->species;
    int64_t size = descriptors->species_size;
    int64_t at =
        species->name == NULL ? 0 : species->name - bytes + (int64_t)strlen(species->name) + 1;
    int64_t name = at + (int64_t)sizeof species->count;
    if (name >= size || memchr(bytes + name, '\0', size - name) == NULL) {
        return false;
    }
    memcpy(&species->count, bytes + at, sizeof species->count);
    species->name = bytes + name;
    return true;
}

static void start(phl_buffer *bytes) {
    if (bytes->size == 0) {
        phl_descriptors none = phl_read_descriptors(NULL, 0);
        phl_buffer_append(bytes, none.values, sizeof none.values);
    }
}

void phl_set_descriptor(phl_buffer *bytes, int descriptor, double value) {
    start(bytes);
    if (!bytes->failed) {
        memcpy(bytes->bytes + descriptor * sizeof value, &value, sizeof value);
    }
}

void phl_add_species(phl_buffer *bytes, phl_species_count species) {
    start(bytes);
    phl_buffer_append(bytes, &species.count, sizeof species.count);
    phl_buffer_append(bytes, species.name, strlen(species.name) + 1);
}
