#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number_format.h"
#include "study/samples/loading.h"
#include "study/samples/scan_values.h"

phl_cubical_options phl_cubical_options_for(const phl_recipe *recipe, int threads) {
    static const phl_grid_filtration filtrations[] = {[PHL_BY_SUBLEVEL] = PHL_SUBLEVEL,
                                                      [PHL_BY_SUPERLEVEL] = PHL_SUPERLEVEL,
                                                      [PHL_BY_DISTANCE] = PHL_SIGNED_DISTANCE};
    const phl_settings *settings = recipe->settings;
    phl_cubical_options options = {.filtration = filtrations[recipe->filtration],
                                   .metric = (phl_metric)settings->metric,
                                   .construction = settings->construction == PHL_VOXELS_AS_TOP_CELLS
                                                       ? PHL_VOXELS_AS_TOP_CELLS
                                                       : PHL_VOXELS_AS_VERTICES,
                                   .through = settings->through != PHL_AUTO,
                                   .through_axis = PHL_MAX(settings->through, 0),
                                   .degrees = recipe->computed,
                                   .threads = threads};
    for (int axis = 0; axis < recipe->dimension; axis++) {
        options.spacing[axis] = phl_along_axis(&settings->spacing.numbers, axis, 1);
        /* `periodic: true` beside `through` can only mean the other axes. */
        options.periodic[axis] =
            phl_asks_periodic(settings, axis) &&
            !(settings->periodic == PHL_EVERY_AXIS && axis == settings->through);
    }
    return options;
}

static bool take_spacing(const phl_settings *settings, const phl_volume_info *info,
                         const char *path, phl_specimen *specimen, phl_error *error) {
    int dimension = info->layout.dimension;
    int given = settings->spacing.numbers.count;
    if (given > 1 && given < dimension) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "spacing: %s has %d axes, not %d", path, dimension,
                        given);
    }
    char stated[PHL_MAX_AXES * 32] = "";
    bool complete = true;
    for (int axis = 0; axis < dimension; axis++) {
        phl_append_format(stated, sizeof stated, "%s%g", axis > 0 ? " x " : "",
                          info->spacing[axis]);
        complete = complete && info->spacing[axis] > 0;
        if (settings->spacing.word) {
            specimen->cubical.spacing[axis] = info->spacing[axis];
        }
    }
    if (complete) {
        bool used = settings->spacing.word && specimen->filtration == PHL_BY_DISTANCE;
        phl_specimen_note(specimen, "the file's voxel size, %s%s%s, is %s", stated,
                          *info->spacing_unit != '\0' ? " " : "", info->spacing_unit,
                          used ? "used"
                          : specimen->filtration == PHL_BY_DISTANCE
                              ? "not used (spacing: file uses it)"
                              : "not used by this filtration");
    }
    return complete || !settings->spacing.word ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "%s: it states no voxel size for every axis; give spacing as numbers", path);
}

static bool take_file_options(const phl_loader *loader, phl_specimen *specimen, phl_error *error) {
    const phl_settings *settings = loader->recipe->settings;
    const phl_volume_info *info = phl_volume_describe(loader->scan.parts[PHL_SCAN]);
    phl_cubical_options *options = &specimen->cubical;
    *options = phl_cubical_options_for(loader->recipe, loader->threads);
    if (*info->note != '\0') {
        phl_specimen_note(specimen, "%s", info->note);
    }
    if (settings->construction == PHL_AUTO && info->top_cells) {
        options->construction = PHL_VOXELS_AS_TOP_CELLS;
        phl_specimen_note(specimen, "values are on top cells, as this format defines");
    }
    for (int axis = 0; axis < PHL_MAX_AXES; axis++) {
        if (settings->periodic == PHL_AXES_UNSET && info->periodic[axis] &&
            !loader->source->swept) {
            options->periodic[axis] = true;
            phl_specimen_note(specimen, "the file marks %c as periodic", "xyzw"[axis]);
        }
        options->periodic[axis] &= axis < info->layout.dimension;
    }
    if (options->through && options->through_axis >= info->layout.dimension) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "through: %s has no axis %c", loader->source->path,
                        "xyzw"[options->through_axis]);
    }
    return take_spacing(settings, info, loader->source->path, specimen, error);
}

static bool values_of_scan(const phl_loader *loader, const phl_specimen *specimen,
                           phl_scan_values *values, phl_error *error) {
    const phl_recipe *recipe = loader->recipe;
    const char *problem = recipe->scan_problems[specimen->sample->source];
    *values = recipe->scans[specimen->sample->source];
    if (problem != NULL) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "%s", problem);
    }
    return values->known || phl_measure_grid(&specimen->grid, specimen->mask.values,
                                             recipe->settings->threshold.word, values, error);
}

static bool choose_segmentation(const phl_loader *loader, const phl_specimen *specimen,
                                double *lone_phase, phl_segmentation *rule, phl_error *error) {
    const phl_settings *settings = loader->recipe->settings;
    *rule = (phl_segmentation){.phase_count = settings->phase.count,
                               .phases = settings->phase.values,
                               .invert = settings->invert};
    if (settings->threshold.numbers.count > 0) {
        rule->threshold = settings->threshold.numbers.values[0];
    }
    if (settings->threshold.numbers.count > 0 || settings->phase.count > 0) {
        return true;
    }
    phl_scan_values values;
    if (!values_of_scan(loader, specimen, &values, error)) {
        return false;
    }
    if (settings->threshold.word) {
        rule->threshold = values.otsu;
        return true;
    }
    /* A blank image of zeros is all background. */
    *lone_phase = values.range.distinct < 2 && values.range.highest == 0 ? 1 : values.range.highest;
    rule->phase_count = 1;
    rule->phases = lone_phase;
    return values.range.distinct <= 2 ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "%s: it holds more than two values; choose the foreground with phase or "
                    "threshold, or use filtration sublevel",
                    loader->source->path);
}

static void note_foreground(phl_specimen *specimen, const phl_segmentation *rule, bool by_otsu) {
    if (rule->phase_count == 0) {
        phl_specimen_note(specimen, "foreground is values %s %s%s",
                          rule->invert ? "up to" : "above", phl_format_number(rule->threshold).text,
                          by_otsu ? " (Otsu's threshold)" : "");
        return;
    }
    char phases[128] = "";
    for (int i = 0; i < rule->phase_count; i++) {
        phl_append_format(phases, sizeof phases, "%s%s", i > 0 ? ", " : "",
                          phl_format_number(rule->phases[i]).text);
    }
    phl_specimen_note(specimen, "foreground is %sthe value%s %s", rule->invert ? "all but " : "",
                      rule->phase_count > 1 ? "s" : "", phases);
}

static int64_t voxels_inside(const phl_specimen *specimen) {
    int64_t count = phl_grid_voxel_count(&specimen->grid);
    const uint8_t *mask = specimen->mask.values;
    int64_t inside = mask == NULL ? count : 0;
    for (int64_t voxel = 0; mask != NULL && voxel < count; voxel++) {
        inside += mask[voxel];
    }
    return inside;
}

static bool segment(const phl_loader *loader, phl_specimen *specimen, phl_error *error) {
    phl_segmentation rule;
    double lone_phase;
    phl_grid foreground = {0};
    int64_t count;
    if (!choose_segmentation(loader, specimen, &lone_phase, &rule, error) ||
        !phl_segment(&specimen->grid, specimen->mask.values, &rule, &foreground, &count, error)) {
        return false;
    }
    note_foreground(specimen, &rule, loader->recipe->settings->threshold.word);
    int64_t inside = voxels_inside(specimen);
    specimen->foreground_fraction = inside > 0 ? (double)count / (double)inside : 0;
    if (specimen->filtration != PHL_BY_DISTANCE) {
        phl_grid_free(&foreground);
        return true;
    }
    specimen->one_phase = count == 0 || count == inside;
    specimen->stored = specimen->grid;
    specimen->grid = foreground;
    if (!loader->keep_stored) {
        phl_grid_free(&specimen->stored);
    }
    return true;
}

static bool average_target(const phl_loader *loader, phl_specimen *specimen, phl_error *error) {
    phl_grid block = {0};
    if (!phl_volume_read_block(loader->scan.parts[PHL_TARGET_VOLUME], specimen->sample->origin,
                               specimen->sample->size, &block, error)) {
        return false;
    }
    const uint8_t *mask = specimen->mask.values;
    int64_t count = phl_grid_voxel_count(&block);
    long double sum = 0;
    for (int64_t voxel = 0; voxel < count; voxel++) {
        sum += mask == NULL || mask[voxel] ? phl_grid_value(&block, voxel) : 0;
    }
    int64_t inside = voxels_inside(specimen);
    specimen->target_mean = inside > 0 ? (double)(sum / inside) : 0;
    phl_grid_free(&block);
    return true;
}

bool phl_load_grid(phl_loader *loader, phl_specimen *specimen, phl_error *error) {
    const phl_settings *settings = loader->recipe->settings;
    const phl_sample *sample = specimen->sample;
    phl_scan *scan = &loader->scan;
    bool segmented = specimen->filtration == PHL_BY_DISTANCE || phl_names_foreground(settings);
    bool ok = (scan->parts[PHL_SCAN] != NULL ||
               phl_scan_reopen(settings, loader->source, loader->cache_budget, scan, error)) &&
              take_file_options(loader, specimen, error) &&
              phl_volume_read_block(scan->parts[PHL_SCAN], sample->origin, sample->size,
                                    &specimen->grid, error) &&
              phl_scan_read_mask(scan, sample->origin, sample->size, &specimen->mask, error) &&
              (scan->parts[PHL_TARGET_VOLUME] == NULL || average_target(loader, specimen, error)) &&
              (!segmented || segment(loader, specimen, error));
    specimen->cubical.mask = specimen->mask.values;
    if (!loader->source->swept) {
        /* Frees what the readers hold before the kernel needs the room. */
        phl_loader_close(loader);
    }
    return ok;
}
