/* Divides a loaded grid into foreground and background. */
#include "base/number_format.h"
#include "study/config/scan_values.h"
#include "study/loading/steps.h"

bool phl_recall_scan_values(const phl_loader *loader, const phl_loaded_sample *loaded,
                            phl_scan_values *values, phl_error *error) {
    const phl_diagram_config *config = loader->config;
    const char *message = config->scans.errors[loaded->sample->region];
    *values = config->scans.values[loaded->sample->region];
    return message == NULL || PHL_FAIL(error, PHL_BAD_INPUT, "%s", message);
}

static void check_otsu(phl_loaded_sample *loaded, const phl_scan_values *values) {
    if (values->padded) {
        PHL_ADD_WARNING(loaded,
                        "its corners hold %s, as outside a field of view, and that shifts Otsu's "
                        "threshold; leave them out with mask or crop",
                        phl_format_number(values->range.lowest).text);
    } else if (values->one_mode) {
        PHL_ADD_WARNING(loaded, "its histogram has no valley at Otsu's threshold, which may "
                                "split one phase in two; give threshold as a number, or use "
                                "filtration sublevel");
    }
}

bool phl_choose_segmentation(const phl_loader *loader, const phl_loaded_sample *loaded,
                             const phl_scan_values *values, double *lone_phase,
                             phl_segmentation *rule, phl_error *error) {
    const phl_row_settings *own = &loaded->own;
    *rule = (phl_segmentation){.phase_count = own->phase.numbers.count,
                               .phases = own->phase.numbers.values,
                               .invert = loader->config->settings->invert};
    if (own->threshold.numbers.count > 0) {
        rule->threshold = own->threshold.numbers.values[0];
    }
    if (!phl_needs_scan_values(own)) {
        return true;
    }
    if (own->threshold.word) {
        rule->threshold = values->otsu;
        return true;
    }
    phl_value_range range = values->range;
    /* A blank image of zeros is all background. */
    *lone_phase = range.distinct < 2 && range.highest == 0 ? 1 : range.highest;
    rule->phase_count = 1;
    rule->phases = lone_phase;
    return range.distinct <= 2 ||
           PHL_FAIL(error, PHL_BAD_INPUT,
                    "%s: it holds more than two values; choose the foreground with phase or "
                    "threshold, or use filtration sublevel",
                    loader->source->path);
}

static void note_foreground(phl_loaded_sample *loaded, const phl_segmentation *rule, bool by_otsu) {
    if (rule->phase_count == 0) {
        PHL_ADD_NOTE(loaded, "foreground is values %s %s%s", rule->invert ? "up to" : "above",
                     phl_format_number(rule->threshold).text, by_otsu ? " (Otsu's threshold)" : "");
        return;
    }
    char phases[128] = "";
    for (int i = 0; i < rule->phase_count; i++) {
        phl_append_format(phases, sizeof phases, "%s%s", i > 0 ? ", " : "",
                          phl_format_number(rule->phases[i]).text);
    }
    PHL_ADD_NOTE(loaded, "foreground is %sthe value%s %s", rule->invert ? "all but " : "",
                 rule->phase_count > 1 ? "s" : "", phases);
}

bool phl_record_foreground(const phl_scan_values *values, const phl_segmentation *rule,
                           int64_t count, int64_t inside, phl_loaded_sample *loaded) {
    if (phl_needs_scan_values(&loaded->own) && loaded->own.threshold.word) {
        check_otsu(loaded, values);
    }
    note_foreground(loaded, rule, loaded->own.threshold.word);
    loaded->profile.segmented = true;
    loaded->profile.foreground_fraction = inside > 0 ? (double)count / (double)inside : 0;
    bool one_phase = count == 0 || count == inside;
    loaded->profile.one_phase = one_phase && loaded->filtration->segments;
    return one_phase && loaded->profile.levels.count == PHL_MANY_LEVELS;
}

static bool values_of_scan(const phl_loader *loader, const phl_loaded_sample *loaded,
                           phl_scan_values *values, phl_error *error) {
    return phl_recall_scan_values(loader, loaded, values, error) &&
           (values->known || phl_measure_grid(&loaded->grid, loaded->mask.values,
                                              loaded->own.threshold.word, values, error));
}

bool phl_choose_foreground(const phl_loader *loader, phl_loaded_sample *loaded, phl_error *error) {
    phl_scan_values values = {0};
    phl_segmentation rule;
    double lone_phase;
    phl_grid foreground = {0};
    int64_t count;
    if ((phl_needs_scan_values(&loaded->own) && !values_of_scan(loader, loaded, &values, error)) ||
        !phl_choose_segmentation(loader, loaded, &values, &lone_phase, &rule, error) ||
        !phl_segment(&loaded->grid, loaded->mask.values, &rule, &foreground, &count, error)) {
        return false;
    }
    int64_t inside = phl_voxels_inside(loaded);
    if (phl_record_foreground(&values, &rule, count, inside, loaded)) {
        phl_value_range range = {0};
        phl_value_range_add(&range, &loaded->grid, loaded->mask.values);
        phl_add_level(&loaded->profile.levels, range.lowest);
        phl_add_level(&loaded->profile.levels, range.highest);
    }
    bool ok = !loader->describes || phl_describe_foreground(&foreground, inside, loaded, error);
    if (!loaded->filtration->segments) {
        phl_grid_free(&foreground);
        return ok;
    }
    phl_replace_values(loader, foreground, loaded);
    return ok;
}
