#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "base/spelling.h"
#include "study/catalogue/source_files.h"
#include "study/loading/atoms.h"
#include "study/loading/steps.h"

static bool is_chosen(const phl_settings *settings, const phl_frame *frame, int64_t point) {
    return settings->species.count == 0 ||
           phl_find_name(settings->species.items, settings->species.count,
                         frame->species_names[frame->species[point]]) >= 0;
}

/* In the frame's unit, or NaN. */
static double radius_of(const phl_mapping_or_word *radii, const phl_frame *frame, int species) {
    if (radii->choice == 0) {
        int found = phl_find_name(radii->mapping.names, radii->mapping.count,
                                  frame->species_names[species]);
        return found >= 0 ? radii->mapping.values[found] : NAN;
    }
    const phl_element *element = phl_element_of(frame, species);
    if (element == NULL) {
        return NAN;
    }
    return (radii->choice == PHL_RADII_VDW ? element->vdw_radius : element->covalent_radius) /
           phl_unit_in_angstrom(frame);
}

static bool fail_without_radius(const phl_settings *settings, const char *name, phl_error *error) {
    if (settings->radii.choice == 0) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "radii gives no radius for its species '%s'", name);
    }
    return PHL_FAIL(error, PHL_BAD_INPUT,
                    "its species '%s' %s, so the table of radii does not apply; name the elements "
                    "in the file, or give radii as NAME=R,...",
                    name,
                    isdigit((unsigned char)*name) ? "may be a type and no atomic number"
                                                  : "is not clearly an element from H to Cm");
}

static bool radii_by_species(const phl_settings *settings, phl_loaded_sample *loaded,
                             phl_error *error) {
    phl_frame *frame = &loaded->frame;
    double *radii = NULL;
    bool ok =
        PHL_NEW(radii, frame->species_count, error) && PHL_NEW(frame->radii, frame->count, error);
    for (int species = 0; ok && species < frame->species_count; species++) {
        radii[species] = radius_of(&settings->radii, frame, species);
    }
    for (int64_t point = 0; ok && point < frame->count; point++) {
        int species = frame->species[point];
        frame->radii[point] = isnan(radii[species]) ? 0 : radii[species];
        ok = !isnan(radii[species]) || !is_chosen(settings, frame, point) ||
             fail_without_radius(settings, frame->species_names[species], error);
    }
    free(radii);
    if (settings->radii.choice != 0 && *frame->unit == '\0' && frame->count > 0) {
        PHL_ADD_NOTE(loaded, "it states no unit, so the table of radii takes its lengths as Å");
    }
    return ok;
}

static bool choose_species(const phl_diagram_config *config, phl_loaded_sample *loaded,
                           phl_error *error) {
    const phl_frame *frame = &loaded->frame;
    phl_cloud *cloud = &loaded->cloud;
    int dimension = frame->dimension;
    if (!PHL_NEW(loaded->input_index, frame->count, error) ||
        !PHL_NEW(loaded->chosen, frame->count * (dimension + 1), error)) {
        return false;
    }
    double *radii = loaded->chosen + frame->count * dimension;
    cloud->count = 0;
    for (int64_t point = 0; point < frame->count; point++) {
        if (is_chosen(config->settings, frame, point)) {
            memcpy(loaded->chosen + cloud->count * dimension,
                   frame->coordinates + point * dimension, dimension * sizeof(double));
            radii[cloud->count] = frame->radii != NULL ? frame->radii[point] : 0;
            loaded->input_index[cloud->count++] = (int32_t)point;
        }
    }
    cloud->coordinates = loaded->chosen;
    cloud->radii = frame->radii != NULL ? radii : NULL;
    return cloud->count > 0 || frame->count == 0 || config->view != NULL ||
           PHL_FAIL(error, PHL_BAD_INPUT, "it holds none of the chosen species, but '%s' for one",
                    frame->species_names[0]);
}

/* Letter case is ignored, though CA may be a carbon and Ca calcium. */
static void describe_choice(const phl_diagram_config *config, phl_loaded_sample *loaded) {
    const phl_settings *settings = config->settings;
    const phl_frame *frame = &loaded->frame;
    const char *const *names = (const char *const *)frame->species_names;
    for (int i = 0; config->view == NULL && frame->count > 0 && i < settings->species.count; i++) {
        if (phl_find_name(names, frame->species_count, settings->species.items[i]) < 0) {
            PHL_ADD_NOTE(loaded, "it holds no %s", settings->species.items[i]);
        }
    }
    for (int i = 0; i < frame->species_count; i++) {
        int found = phl_find_name(settings->species.items, settings->species.count, names[i]);
        const char *chosen = found >= 0 ? settings->species.items[found] : names[i];
        if (strcmp(chosen, names[i]) != 0 &&
            strcmp(chosen, names[phl_find_name(names, frame->species_count, chosen)]) == 0) {
            PHL_ADD_WARNING(loaded,
                            "species: both its '%s' and its '%s' are chosen; rename one if they "
                            "differ",
                            chosen, names[i]);
        }
    }
}

/* By a hash of each point's coordinates, whose 64 bits are as good as the point for a note. */
static bool note_repeats(phl_loaded_sample *loaded, phl_error *error) {
    const phl_cloud *cloud = &loaded->cloud;
    int bits = 1;
    while (INT64_C(1) << bits < 2 * cloud->count) {
        bits++;
    }
    uint64_t *seen;
    if (!PHL_NEW_ZEROED(seen, INT64_C(1) << bits, error)) {
        return false;
    }
    int64_t repeats = 0;
    for (int64_t point = 0; point < cloud->count; point++) {
        uint64_t hash = 0;
        for (int axis = 0; axis < cloud->dimension; axis++) {
            hash = phl_hash_double(hash, cloud->coordinates[point * cloud->dimension + axis]);
        }
        hash |= 1;
        uint64_t slot = hash >> (64 - bits);
        while (seen[slot] != 0 && seen[slot] != hash) {
            slot = (slot + 1) & ((UINT64_C(1) << bits) - 1);
        }
        repeats += seen[slot] != 0;
        seen[slot] = hash;
    }
    free(seen);
    if (4 * repeats > cloud->count) {
        PHL_ADD_WARNING(loaded,
                        "%" PRId64 " of its %" PRId64 " points repeat others, and count once; "
                        "check for a missing coordinate, coarse rounding or joined files",
                        repeats, cloud->count);
    } else if (repeats > 0) {
        PHL_ADD_NOTE(loaded, "some of its points repeat others, and count once");
    }
    return true;
}

static void describe_dimension(const phl_settings *settings, phl_loaded_sample *loaded) {
    const phl_frame *frame = &loaded->frame;
    if (!frame->guessed_axes || frame->dimension <= 3) {
        return;
    }
    bool is_square = llabs(frame->count - frame->dimension) <= 1;
    if (settings->content != PHL_AUTO || (phl_may_be_distances(settings) && !is_square)) {
        PHL_ADD_NOTE(loaded, "its points have %d dimensions", frame->dimension);
        return;
    }
    PHL_ADD_WARNING(loaded,
                    "its columns are taken as coordinates in %d dimensions; %s, or confirm with "
                    "content: points",
                    frame->dimension,
                    is_square ? "set content: distances if it is a distance matrix"
                              : "name x, y and z in a header if the others are none, set radii: "
                                "column if the last holds radii");
}

static bool make_cloud(const phl_diagram_config *config, const phl_source_info *info,
                       phl_loaded_sample *loaded, phl_error *error) {
    const phl_settings *settings = config->settings;
    phl_frame *frame = &loaded->frame;
    bool by_species = phl_has_radii(settings) && !settings->radii.word;
    if ((by_species || settings->species.count > 0) && frame->species_count == 0 &&
        frame->count > 0) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "it names no species, which %s needs",
                        by_species ? "radii" : "species");
    }
    if (settings->radii.word && frame->radii == NULL && frame->count > 0) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "it has no column of radii");
    }
    if (!settings->radii.word) {
        free(frame->radii); /* they were read for another view */
        frame->radii = NULL;
    }
    if (by_species && !radii_by_species(settings, loaded, error)) {
        return false;
    }
    loaded->cloud = (phl_cloud){.dimension = frame->dimension,
                                .count = frame->count,
                                .coordinates = frame->coordinates,
                                .radii = frame->radii};
    describe_choice(config, loaded);
    describe_dimension(settings, loaded);
    if (info->points.counts_vary && phl_frame_property(frame, "timestep") != NULL) {
        PHL_ADD_NOTE(loaded, "the number of atoms changes during its run");
    }
    return (settings->species.count == 0 || choose_species(config, loaded, error)) &&
           note_repeats(loaded, error) && phl_set_cell(settings, info, loaded, error);
}

static bool read_frame(phl_loader *loader, const phl_sample *sample, phl_frame *frame,
                       phl_error *error) {
    return (loader->trajectory != NULL ||
            phl_trajectory_reopen(loader->config->study_settings, loader->source,
                                  &loader->trajectory, error)) &&
           phl_trajectory_read(loader->trajectory, sample->frame, frame, error);
}

static bool take_frame(phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    phl_kept_input *kept = &loader->kept;
    if (!loader->keeps_input) {
        return read_frame(loader, loaded->sample, &loaded->frame, error);
    }
    if (kept->sample == NULL && !read_frame(loader, loaded->sample, &kept->frame, error)) {
        phl_kept_input_free(kept);
        return false;
    }
    kept->sample = loaded->sample;
    return phl_copy_frame(&kept->frame, &loaded->frame, error);
}

bool phl_load_cloud(phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    const phl_source *source = loader->source;
    loaded->simplicial = phl_simplicial_options_for(loader->config, loader->threads);
    if (!take_frame(loader, loaded, error)) {
        return false;
    }
    if (*loaded->frame.note != '\0' || *loaded->frame.warning != '\0') {
        PHL_ADD_NOTE(loaded, "%s", loaded->frame.note);
        PHL_ADD_WARNING(loaded, "%s", loaded->frame.warning);
    }
    if (source->info.frame_count == 1 && !loader->keeps_input) {
        phl_loader_close(loader);
    }
    if (source->info.holds_distances) {
        PHL_ADD_NOTE(loaded, "it is read as a distance matrix");
        loaded->cloud.count = loaded->frame.count;
    } else if (!make_cloud(loader->config, &source->info, loaded, error)) {
        return PHL_FAIL_IN(error, "%s", source->path);
    }
    return !loader->describes || phl_describe_frame(loader->config->settings, loaded, error);
}
