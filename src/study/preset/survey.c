#include "study/preset/survey.h"

#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "runtime/stop.h"
#include "study/diagrams/plan.h"
#include "study/large/large_diagram.h"
#include "study/loading/atoms.h"
#include "study/loading/load.h"
#include "study/loading/slab_loader.h"

/* It looks at samples from all over the study, until one of these limits is reached. */
enum { MOST_GRIDS = 32, MOST_VOXELS = 1 << 25, MOST_CLOUDS = 256, MOST_POINTS = 1 << 20 };

enum { FEWEST_IN_OWN_CLOUD = 4, SLAB_VOXELS = 1 << 20, THINNEST_SLAB = 16 };

/* Counts of the samples that could be read. */
typedef struct tally {
    phl_survey *survey;
    int64_t samples, size;
    int64_t grey, many_phases, bimodal;
    double thresholds[MOST_GRIDS]; /* of the bimodal ones */
    int64_t with_cell, periodic, open, named, of_elements;
    int64_t with_own_cloud[PHL_FEW_SPECIES];
} tally;

/* `measured` is NULL for a sample that has its voxels. */
static bool add_grid(const phl_loaded_sample *loaded, const phl_scan_values *measured, tally *found,
                     phl_error *error) {
    const phl_profile *profile = &loaded->profile;
    found->size += phl_grid_voxel_count(&loaded->grid);
    if (profile->levels.count < PHL_MANY_LEVELS && !profile->blended) {
        found->many_phases += profile->levels.count > 2;
        phl_merge_levels(&found->survey->phases, &profile->levels);
        return true;
    }
    phl_scan_values values = measured != NULL ? *measured : (phl_scan_values){0};
    bool ok = measured != NULL ||
              phl_measure_grid(&loaded->grid, loaded->mask.values, true, &values, error);
    found->grey++;
    if (ok && !values.one_mode && !values.padded) {
        found->thresholds[found->bimodal++] = values.otsu;
    }
    return ok;
}

/* A foreground holds only zeros and ones, and two voxels can stand for it. */
static bool measure_foreground(double fraction, phl_scan_values *values, phl_error *error) {
    uint8_t voxels[] = {fraction == 1, fraction > 0};
    phl_grid grid = {.dimension = 1, .size = {2, 1, 1, 1}, .type = PHL_UINT8, .values = voxels};
    return phl_measure_grid(&grid, NULL, true, values, error);
}

/* The loader reads as many slices at once as its thickest slab has. */
static bool plan_reading(phl_slab_loader *slabs, phl_error *error) {
    const phl_grid *grid = &phl_slab_sample(slabs)->grid;
    int64_t slices = grid->size[grid->dimension - 1];
    int64_t count = PHL_MAX(SLAB_VOXELS / (phl_grid_voxel_count(grid) / slices), THINNEST_SLAB);
    return phl_slab_loader_plan(slabs, &(phl_slice_range){0, PHL_MIN(count, slices)}, 1, error);
}

static bool look_at_large(const phl_diagram_config *config, int64_t sample, tally *found,
                          phl_error *error) {
    phl_comm alone = phl_comm_self();
    phl_slab_loader *slabs = NULL;
    phl_scan_values values;
    bool ok =
        phl_slab_loader_open(&(phl_loader){.config = config, .threads = omp_get_max_threads()},
                             sample, &slabs, error) &&
        plan_reading(slabs, error) && phl_slab_measure(slabs, &alone, &values, error);
    const phl_loaded_sample *loaded = ok ? phl_slab_sample(slabs) : NULL;
    ok = ok &&
         (!loaded->profile.segmented ||
          measure_foreground(loaded->profile.foreground_fraction, &values, error)) &&
         add_grid(loaded, &values, found, error);
    phl_slab_loader_close(slabs);
    return ok;
}

static void add_species(const phl_frame *frame, int species, tally *found) {
    phl_survey *survey = found->survey;
    const char *name = frame->species_names[species];
    int known = PHL_MIN(survey->species_count, PHL_FEW_SPECIES);
    int place = 0;
    while (place < known && strcmp(survey->species[place], name) != 0) {
        place++;
    }
    if (place == PHL_FEW_SPECIES || strlen(name) >= sizeof survey->species[0]) {
        survey->species_count = PHL_FEW_SPECIES + 1;
        return;
    }
    survey->species_count += place == known;
    snprintf(survey->species[place], sizeof survey->species[place], "%s", name);
    int64_t count = 0;
    for (int64_t point = 0; point < frame->count; point++) {
        count += frame->species[point] == species;
    }
    found->with_own_cloud[place] += count >= FEWEST_IN_OWN_CLOUD;
}

static void add_cloud(const phl_frame *frame, tally *found) {
    found->size += frame->count;
    found->with_cell += frame->has_cell && frame->dimension <= 3;
    found->periodic += frame->periodic[0] || frame->periodic[1] || frame->periodic[2];
    found->open += frame->open[0] && frame->open[1] && (frame->open[2] || frame->dimension < 3);
    found->named += frame->species_count > 0 || frame->count == 0;
    found->of_elements += phl_takes_tabulated_radii(frame) || frame->count == 0;
    for (int species = 0; species < frame->species_count; species++) {
        add_species(frame, species, found);
    }
}

/* Van der Corput's sequence: however early it ends, it has spread evenly from 0 to 1. */
static double spread_evenly(int64_t index) {
    double place = 0;
    for (double step = 0.5; index > 0; index /= 2, step /= 2) {
        place += step * (double)(index % 2);
    }
    return place;
}

static bool look_at_sample(phl_loader *loader, int64_t sample, tally *found, phl_error *error) {
    const phl_diagram_config *config = loader->config;
    if (phl_is_bricked(config, sample, phl_sample_memory(config, sample, 1), config->memory, 1)) {
        return look_at_large(config, sample, found, error);
    }
    phl_loaded_sample loaded;
    bool ok = phl_load_sample(loader, sample, &loaded, error) &&
              (!loaded.is_grid || add_grid(&loaded, NULL, found, error));
    if (ok && !loaded.is_grid) {
        add_cloud(&loaded.frame, found);
    }
    phl_loaded_sample_free(&loaded);
    return ok;
}

static bool look_at_samples(const phl_diagram_config *config, tally *found, phl_error *error) {
    bool of_grids = phl_takes_grid(config->filtration);
    int64_t count = config->catalogue->sample_count;
    int64_t most = of_grids ? MOST_GRIDS : MOST_CLOUDS;
    phl_loader loader = {.config = config, .threads = 1};
    bool ok = true;
    for (int64_t i = 0;
         ok && i < PHL_MIN(count, most) && found->size < (of_grids ? MOST_VOXELS : MOST_POINTS);
         i++) {
        int64_t sample = count <= most ? i : (int64_t)(spread_evenly(i) * (double)count);
        bool read = look_at_sample(&loader, sample, found, error);
        ok = (read || error->status == PHL_BAD_INPUT) && phl_may_continue(0, error);
        found->samples += read;
    }
    phl_loader_close(&loader);
    return ok;
}

static void judge_grids(const phl_settings *settings, tally *found, phl_survey *survey) {
    bool has_phases = settings->filtration == PHL_AUTO && !phl_has_filter(settings) &&
                      found->grey == 0 && found->many_phases > 0 &&
                      survey->phases.count < PHL_MANY_LEVELS;
    survey->kind = has_phases ? PHL_INPUT_MANY_PHASES : PHL_INPUT_GREY;
    survey->is_bimodal = 3 * found->bimodal > 2 * found->grey;
    qsort(found->thresholds, found->bimodal, sizeof *found->thresholds, phl_compare_doubles);
    survey->threshold = found->thresholds[found->bimodal / 2];
}

static void judge_clouds(const phl_settings *settings, const tally *found, phl_survey *survey) {
    int64_t all = PHL_MAX(found->samples, 1);
    bool has_cells = found->with_cell == all && found->open < all;
    bool wraps = settings->periodic != PHL_AXES_UNSET
                     ? settings->periodic > 0
                     : settings->cell.count > 0 || (has_cells && found->periodic > 0);
    survey->may_be_periodic = has_cells && !wraps;
    survey->all_named = found->named == all;
    survey->all_elements = found->of_elements == all;
    survey->kind = wraps                  ? PHL_INPUT_CELLS
                   : survey->all_elements ? PHL_INPUT_MOLECULES
                                          : PHL_INPUT_CLOUDS;
    for (int i = 0; i < PHL_FEW_SPECIES; i++) {
        survey->is_common[i] = 2 * found->with_own_cloud[i] > all;
    }
}

bool phl_survey_samples(const phl_comm *comm, const phl_views *views, phl_survey *survey,
                        phl_error *error) {
    const phl_diagram_config *config = phl_leading_config(views);
    const phl_settings *settings = config->settings;
    memset(survey, 0, sizeof *survey); /* its padding is sent too */
    if (config->filtration->segments) {
        bool is_chosen = phl_names_foreground(settings) || settings->invert;
        survey->kind = is_chosen ? PHL_INPUT_FOREGROUND : PHL_INPUT_TWO_PHASES;
        return true;
    }
    tally found = {.survey = survey};
    if (comm->rank == 0) {
        if (!look_at_samples(config, &found, error)) {
            return false;
        }
        if (phl_takes_grid(config->filtration)) {
            judge_grids(settings, &found, survey);
        } else {
            judge_clouds(settings, &found, survey);
        }
    }
    return phl_comm_broadcast(comm, survey, sizeof *survey, error);
}
