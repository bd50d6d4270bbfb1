#include "study/config/diagram_config.h"

#include <math.h>
#include <string.h>

#include "base/diagram.h"
#include "base/memory.h"
#include "runtime/machine.h"
#include "settings/json.h"

/* Raise it when a diagram or its record changes, so that journals are not served stale. */
static const char diagram_version[] = "diagram 1";

/* So many scans, from the top of the sheet, say whether the images are two-valued. */
enum { VOTERS = PHL_LEADING_SOURCES, MOST_VOTERS = 100 };

enum { MOST_UNITS = 32 };

static phl_degrees degree_bits(const phl_numbers *degrees) {
    phl_degrees bits = PHL_ALL_DEGREES;
    for (int i = 0; i < degrees->count; i++) {
        bits |= 1U << (int)degrees->values[i];
    }
    return bits;
}

static bool is_mostly_points(const phl_catalogue *catalogue) {
    int64_t lead = 0;
    for (int64_t i = 0; i < catalogue->source_count; i++) {
        phl_content content = catalogue->sources[i].info.content;
        lead += (content == PHL_CONTENT_POINTS) - (content == PHL_CONTENT_GRID);
    }
    return lead > 0;
}

static bool vote_on_values(const phl_comm *comm, phl_diagram_config *config, phl_need *needs,
                           phl_journal *journal, phl_error *error) {
    const phl_catalogue *catalogue = config->catalogue;
    phl_need need = phl_has_other_shards(config->settings) ? PHL_NEEDED_BY_ALL : PHL_NEEDED_HERE;
    int two_valued = 0;
    int grey = 0;
    /* Blank and damaged images have no vote, so more may be asked. */
    for (int64_t next = 0;
         two_valued + grey == 0 && next < PHL_MIN(catalogue->region_count, MOST_VOTERS);) {
        for (int asked = 0; asked < VOTERS && next < catalogue->region_count; next++) {
            needs[next] = catalogue->regions[next].size[0] > 0 ? need : 0;
            asked += needs[next] != 0;
        }
        if (!phl_measure_scans(comm, catalogue, config->settings, needs, journal, &config->scans,
                               error)) {
            return false;
        }
        for (int64_t i = 0; i < next; i++) {
            two_valued +=
                config->scans.values[i].known && config->scans.values[i].range.distinct == 2;
            grey += config->scans.values[i].known && config->scans.values[i].range.distinct > 2;
        }
    }
    config->filtration =
        grey >= two_valued && grey > 0 ? &phl_sublevel_filtration : &phl_distance_filtration;
    return true;
}

static bool choose_filtration(const phl_comm *comm, phl_diagram_config *config, phl_need *needs,
                              phl_journal *journal, phl_error *error) {
    const phl_settings *settings = config->settings;
    config->filtration = phl_given_filtration(settings);
    if (settings->content == PHL_AS_DISTANCES) {
        config->filtration = config->filtration != NULL ? config->filtration : &phl_rips_filtration;
        return config->filtration->of_distances != NULL ||
               PHL_FAIL(error, PHL_BAD_SETTINGS, "a distance matrix has only the filtration rips");
    }
    if (config->filtration != NULL) {
        return true;
    }
    if (is_mostly_points(config->catalogue)) {
        config->filtration = &phl_cech_filtration;
    } else if (phl_names_foreground(settings)) {
        config->filtration = &phl_distance_filtration;
    } else if (phl_has_filter(settings)) {
        config->filtration = &phl_sublevel_filtration;
    }
    return config->filtration != NULL || vote_on_values(comm, config, needs, journal, error);
}

/* Whole images are measured as they are loaded. */
static bool measure_swept_scans(const phl_comm *comm, phl_diagram_config *config, phl_need *needs,
                                phl_journal *journal, phl_error *error) {
    const phl_catalogue *catalogue = config->catalogue;
    bool by_default = config->filtration->segments && !phl_names_foreground(config->settings);
    bool any = false;
    memset(needs, 0, catalogue->region_count * sizeof *needs);
    for (int64_t i = 0; i < catalogue->sample_count; i++) {
        const phl_sample *sample = &catalogue->samples[i];
        if (catalogue->regions[sample->region].tiled &&
            (by_default || phl_own_settings(config, sample).threshold.word)) {
            needs[sample->region] |= phl_need_of_sample(config->settings, catalogue, i);
            any = true;
        }
    }
    return !any || phl_measure_scans(comm, catalogue, config->settings, needs, journal,
                                     &config->scans, error);
}

static bool choose_degrees(phl_diagram_config *config, phl_error *error) {
    const phl_settings *settings = config->settings;
    phl_content content = phl_needed_content(config);
    for (int64_t i = 0; i < config->catalogue->source_count; i++) {
        const phl_source_info *info = &config->catalogue->sources[i].info;
        config->dimension =
            PHL_MAX(config->dimension, info->content == content ? info->dimension : 0);
    }
    config->computed = degree_bits(&settings->degrees);
    config->degrees = config->computed != PHL_ALL_DEGREES ? config->computed
                                                          : phl_degrees_below(config->dimension);
    if (config->filtration->has_any_degree) {
        config->computed = config->degrees;
        return true;
    }
    return config->dimension == 0 || config->degrees <= phl_degrees_below(config->dimension + 1) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "degrees: inputs of dimension %d have no degree above %d", config->dimension,
                    config->dimension);
}

static const phl_length_unit *unit_of(const phl_source_info *info) {
    return phl_find_length_unit(phl_span_of(info->spacing_unit));
}

bool phl_uses_stated_spacing(const phl_diagram_config *config, const phl_sample *sample) {
    return config->filtration->segments && phl_own_settings(config, sample).spacing.word;
}

static const phl_length_unit *commonest_unit(const phl_diagram_config *config) {
    const phl_catalogue *catalogue = config->catalogue;
    const phl_length_unit *units[MOST_UNITS] = {NULL};
    int64_t votes[MOST_UNITS] = {0};
    int best = 0;
    for (int64_t i = 0; i < catalogue->sample_count; i++) {
        const phl_sample *sample = &catalogue->samples[i];
        bool votes_now =
            (i == 0 || sample->source != sample[-1].source || sample->row != sample[-1].row) &&
            phl_uses_stated_spacing(config, sample);
        const phl_length_unit *unit = votes_now ? unit_of(phl_info_of(config, sample)) : NULL;
        int slot = 0;
        while (slot < MOST_UNITS - 1 && units[slot] != NULL && units[slot] != unit) {
            slot++;
        }
        units[slot] = unit;
        votes[slot] += unit != NULL;
        best = votes[slot] > votes[best] ? slot : best;
    }
    return units[best];
}

/* `spacing_unit`, or else the one that most files state. */
static bool choose_unit(phl_diagram_config *config, phl_error *error) {
    const char *given = config->settings->spacing_unit;
    config->unit =
        given != NULL ? phl_find_length_unit(phl_span_of(given)) : commonest_unit(config);
    return given == NULL || config->unit != NULL ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "spacing_unit: expected nm, um, mm, m or the like, not '%s'", given);
}

const phl_length_unit *phl_foreign_unit(const phl_diagram_config *config,
                                        const phl_sample *sample) {
    const phl_length_unit *own = config->unit != NULL && phl_uses_stated_spacing(config, sample)
                                     ? unit_of(phl_info_of(config, sample))
                                     : NULL;
    return own != config->unit ? own : NULL;
}

static bool digest_settings(phl_diagram_config *config, phl_error *error) {
    /* Held points have no journal, checkpoints or views, and a few take no longer than this would.
     */
    if (config->catalogue->held[PHL_SCAN] != NULL && !phl_takes_grid(config->filtration)) {
        return true;
    }
    json_t *keys = phl_settings_to_json(config->settings, PHL_SCOPE_DIAGRAM, error);
    json_object_del(keys, "degrees");
    json_object_del(keys, "filtration");
    json_object_del(keys, "spacing_unit");
    char *text = keys == NULL ? NULL : phl_json_text(keys, error);
    config->digest =
        phl_digest_add_text(phl_digest_add_text((phl_digest){0}, diagram_version), text);
    config->digest =
        phl_digest_add(config->digest, &config->filtration->id, sizeof config->filtration->id);
    bool ok = text != NULL;
    free(text);
    json_decref(keys);
    return ok;
}

bool phl_diagram_config_create(const phl_comm *comm, const phl_catalogue *catalogue,
                               const phl_settings *settings, phl_journal *journal,
                               phl_diagram_config *config, phl_error *error) {
    phl_memory_grant grant = phl_granted_memory(settings->memory);
    *config = (phl_diagram_config){.catalogue = catalogue,
                                   .settings = settings,
                                   .study_settings = settings,
                                   .memory = grant.share,
                                   .memory_alone = grant.alone};
    phl_need *needs = NULL;
    bool ok = PHL_NEW_ZEROED(config->scans.values, catalogue->region_count, error) &&
              PHL_NEW_ZEROED(config->scans.errors, catalogue->region_count, error) &&
              PHL_NEW_ZEROED(needs, catalogue->region_count, error) &&
              phl_read_row_cells(catalogue, settings, &config->cells, error);
    ok = ok && choose_filtration(comm, config, needs, journal, error) &&
         measure_swept_scans(comm, config, needs, journal, error) &&
         choose_degrees(config, error) && choose_unit(config, error) &&
         digest_settings(config, error);
    free(needs);
    return ok;
}

const char *phl_sample_error(const phl_diagram_config *config, int64_t sample) {
    const phl_sample *item = &config->catalogue->samples[sample];
    return item->error != NULL || config->cells.errors == NULL ? item->error
                                                               : config->cells.errors[item->row];
}

phl_digest phl_sample_key(const phl_diagram_config *config, int64_t sample) {
    const phl_sample *item = &config->catalogue->samples[sample];
    struct {
        phl_digest content;
        int64_t frame, origin[PHL_MAX_AXES], size[PHL_MAX_AXES];
    } part = {.content = config->catalogue->sources[item->source].info.digest,
              .frame = item->frame};
    memcpy(part.origin, item->origin, sizeof part.origin);
    memcpy(part.size, item->size, sizeof part.size);
    phl_digest key = phl_digest_add(config->digest, &part, sizeof part);
    key = phl_digest_add_region(key, &config->catalogue->regions[item->region]);
    key = phl_digest_add_cells(key, &config->cells, item->row);
    const phl_source_info *info = phl_info_of(config, item);
    if (info->spacing_is_external && phl_uses_stated_spacing(config, item)) {
        key = phl_digest_add(key, info->spacing, sizeof info->spacing);
    }
    return phl_foreign_unit(config, item) != NULL ? phl_digest_add_text(key, config->unit->symbol)
                                                  : key;
}

phl_cubical_options phl_cubical_options_for(const phl_diagram_config *config, int threads) {
    const phl_settings *settings = config->settings;
    phl_cubical_options options = {.filtration = config->filtration->order,
                                   .metric = (phl_metric)settings->metric,
                                   .construction = settings->construction == PHL_VOXELS_AS_TOP_CELLS
                                                       ? PHL_VOXELS_AS_TOP_CELLS
                                                       : PHL_VOXELS_AS_VERTICES,
                                   .through = settings->through != PHL_AUTO,
                                   .through_axis = PHL_MAX(settings->through, 0),
                                   .degrees = config->computed,
                                   .threads = threads};
    for (int axis = 0; axis < config->dimension; axis++) {
        options.spacing[axis] = phl_along_axis(&settings->spacing.numbers, axis, 1);
        /* `periodic: true` beside `through` can only mean the other axes. */
        options.periodic[axis] =
            phl_asks_periodic(settings, axis) &&
            !(settings->periodic == PHL_EVERY_AXIS && axis == settings->through);
    }
    return options;
}

phl_simplicial_options phl_simplicial_options_for(const phl_diagram_config *config, int threads) {
    const phl_settings *settings = config->settings;
    return (phl_simplicial_options){
        .squared = settings->squared,
        .max_radius = isnan(settings->max_radius) ? 0 : settings->max_radius,
        .degrees = config->computed,
        .memory_limit =
            config->catalogue->sample_count == 1 ? config->memory_alone : config->memory,
        .threads = threads};
}

void phl_diagram_config_free(phl_diagram_config *config) {
    if (config->catalogue != NULL) {
        phl_free_texts(config->scans.errors, config->catalogue->region_count);
    }
    free(config->scans.values);
    phl_row_cells_free(&config->cells);
    *config = (phl_diagram_config){0};
}
