#include "study/loading/slab_loader.h"

#include <assert.h>

#include "base/memory.h"
#include "cubical/distance/signed_distance.h"
#include "descriptors/grey_passes.h"
#include "study/config/grey_filter.h"
#include "study/loading/load.h"
#include "study/loading/slab_state.h"
#include "study/loading/steps.h"

enum { STEP_BYTES = 64 << 20, FEWEST_STEP_SLICES = 4, TABLES = 8 << 20 };
enum { KEPT_BY_MALLOC = 32 << 20 };
enum { LEAST_CACHE = 64 << 20, MOST_CACHE = 1 << 30, MEMORY_A_CACHE = 6 };

static void describe_source(phl_slab_loader *slabs) {
    const phl_settings *settings = slabs->loader.config->settings;
    phl_loaded_sample *loaded = &slabs->loaded;
    phl_slice_source *source = &slabs->source;
    *source = (phl_slice_source){.scan = &slabs->loader.scan,
                                 .path = loaded->path,
                                 .origin = loaded->sample->origin,
                                 .whole = slabs->loader.source->info.layout,
                                 .has_filter = phl_has_filter(settings)};
    memcpy(source->whole.size, loaded->sample->size, sizeof source->whole.size);
    source->periodic = loaded->cubical.periodic[source->whole.dimension - 1];
    if (source->has_filter) {
        source->filter = phl_filter_for(settings, slabs->loader.threads);
        memcpy(source->filter.periodic, loaded->cubical.periodic, sizeof source->filter.periodic);
    }
    source->decoders[0] = source->scan->parts[PHL_SCAN];
    source->decoder_count = phl_volume_decodes_apart(source->decoders[0])
                                ? PHL_MIN(slabs->loader.threads, PHL_MOST_DECODERS)
                                : 1;
    slabs->masked = source->scan->parts[PHL_MASK] != NULL;
    loaded->grid = source->whole;
    loaded->grid.type = loaded->filtration->segments ? PHL_UINT8 : phl_value_type(source);
    if (slabs->masked) {
        loaded->mask = source->whole;
        loaded->mask.type = PHL_UINT8;
    }
}

bool phl_slab_loader_open(const phl_loader *options, int64_t sample, phl_slab_loader **slabs,
                          phl_error *error) {
    const phl_diagram_config *config = options->config;
    if (!PHL_NEW_ZEROED(*slabs, 1, error)) {
        return false;
    }
    phl_slab_loader *made = *slabs;
    phl_loaded_sample *loaded = &made->loaded;
    if (!phl_start_loading(config, sample, loaded, error)) {
        return false;
    }
    assert(loaded->is_grid);
    phl_loader *loader = &made->loader;
    *loader = (phl_loader){
        .config = config,
        .threads = PHL_MAX(options->threads, 1),
        .describes = options->describes,
        .cache_budget = PHL_MIN(PHL_MAX(config->memory / MEMORY_A_CACHE, LEAST_CACHE), MOST_CACHE),
        .source = &config->catalogue->sources[loaded->sample->source]};
    if (!phl_scan_reopen(config->settings, loader->source, loader->cache_budget, &loader->scan,
                         error) ||
        !phl_take_file_options(loader, loaded, error)) {
        return false;
    }
    describe_source(made);
    if (!phl_field_describe(&made->field, &loaded->grid, &loaded->cubical, error)) {
        return PHL_FAIL_IN(error, "%s", loaded->path);
    }
    made->field_source = !loaded->filtration->segments ? PHL_FROM_GREYS
                         : phl_distances_are_exact(&loaded->grid, &loaded->cubical)
                             ? PHL_FROM_SWEEPS
                             : PHL_FROM_FILE;
    return true;
}

void phl_drop_slab(phl_slab_loader *slabs) {
    phl_grid_free(&slabs->storage);
    phl_grid_free(&slabs->mask);
    phl_grid_free(&slabs->foreground);
    phl_slices_free(&slabs->slices);
}

void phl_slab_loader_close(phl_slab_loader *slabs) {
    if (slabs == NULL) {
        return;
    }
    phl_drop_slab(slabs);
    phl_distance_file_close(&slabs->file);
    phl_sweeps_free(&slabs->sweeps);
    phl_loaded_sample_free(&slabs->loaded);
    phl_loader_close(&slabs->loader);
    for (int i = 1; i < slabs->source.decoder_count; i++) {
        phl_volume_close(slabs->source.decoders[i]);
    }
    free(slabs->heights);
    free(slabs);
}

const phl_loaded_sample *phl_slab_sample(const phl_slab_loader *slabs) {
    return &slabs->loaded;
}

/* Of a slice that is read, filtered and segmented. */
static int64_t bytes_a_slice(const phl_slab_loader *slabs) {
    const phl_slice_source *source = &slabs->source;
    int64_t bytes = (int64_t)phl_type_size(source->whole.type) + 1 + 2 * slabs->masked;
    bytes += source->has_filter ? phl_filter_bytes_a_voxel(&source->filter, slabs->masked) : 0;
    return bytes * phl_slice_voxels(&source->whole);
}

static int64_t margins_of(const phl_slice_source *source) {
    return source->has_filter ? 2 * phl_filter_reach(&source->filter) : 0;
}

bool phl_slab_loader_plan(phl_slab_loader *slabs, const phl_slice_range *ranges, int64_t count,
                          phl_error *error) {
    int64_t *firsts;
    if (!PHL_NEW(firsts, 2 * count, error)) {
        return false;
    }
    int64_t *ends = firsts + count;
    slabs->thickest = 1;
    for (int64_t i = 0; i < count; i++) {
        firsts[i] = ranges[i].first;
        ends[i] = ranges[i].first + ranges[i].count;
        slabs->thickest = PHL_MAX(slabs->thickest, ranges[i].count);
    }
    /* Equal steps through a slab, of which a filter's margins take at most half the work. */
    int64_t most = PHL_MAX(STEP_BYTES / bytes_a_slice(slabs), FEWEST_STEP_SLICES);
    most = PHL_MAX(most, slabs->source.decoder_count);
    if (phl_volume_scatters_slices(slabs->loader.scan.parts[PHL_SCAN])) {
        most = slabs->thickest; /* each step may read the whole file */
    }
    int64_t steps = (slabs->thickest + most - 1) / most;
    slabs->step = PHL_MAX((slabs->thickest + steps - 1) / steps, margins_of(&slabs->source));
    bool ok = phl_sweeps_plan(&slabs->sweeps, &slabs->source.whole, slabs->source.periodic,
                              slabs->masked, firsts, ends, count, error);
    free(firsts);
    /* Untouched, the zeros take no memory, so a plan that is only weighed costs none. */
    return ok &&
           (slabs->field_source != PHL_FROM_SWEEPS || phl_sweeps_allocate(&slabs->sweeps, error));
}

phl_slab_costs phl_slab_loader_costs(const phl_slab_loader *slabs) {
    const phl_grid *whole = &slabs->source.whole;
    bool swept = slabs->field_source == PHL_FROM_SWEEPS;
    int64_t columns = phl_slice_voxels(whole);
    int64_t values =
        (slabs->thickest + 2 * swept) * columns * (int64_t)phl_type_size(slabs->field.grid.type);
    int64_t step = (slabs->step + 1 + margins_of(&slabs->source)) * bytes_a_slice(slabs);
    phl_slab_costs costs = {.held = TABLES + swept * slabs->sweeps.size,
                            .slab = values + slabs->masked * slabs->thickest * columns};
    phl_grid block = phl_slices_of(whole, 0, slabs->step + 1 + margins_of(&slabs->source));
    for (int part = 0; part < PHL_PART_COUNT; part++) {
        const phl_volume *volume = slabs->loader.scan.parts[part];
        costs.held += volume != NULL ? phl_volume_memory(volume, block.size) : 0;
    }
    /* Each further decoder holds a slice, as stored and as decoded. */
    costs.held += 3 * (int64_t)(slabs->source.decoder_count - 1) * columns *
                  (int64_t)phl_type_size(whole->type);
    costs.held += PHL_MIN(step, KEPT_BY_MALLOC);
    costs.reading = costs.slab + step + (swept && slabs->masked ? values : 0);
    costs.survey = step + (phl_describes_greys(&slabs->loader) ? phl_grey_passes_memory(whole) : 0);
    if (slabs->field_source == PHL_FROM_FILE) {
        costs.survey += phl_distance_file_memory(whole, slabs->masked, slabs->step);
        costs.scratch = phl_distance_file_size(whole, slabs->masked);
    }
    if (slabs->field_source != PHL_FROM_GREYS) {
        costs.survey = PHL_MAX(costs.survey, costs.reading);
    }
    return costs;
}

void phl_slab_fill_request(const phl_slab_loader *slabs, phl_brick_request *request) {
    request->grid = slabs->loaded.grid;
    request->options = slabs->loaded.cubical;
    request->heights = slabs->heights;
    request->height_count = slabs->height_count;
    request->unit = slabs->field.unit;
}

void *phl_slab_sweeps(const phl_slab_loader *slabs, int64_t *size) {
    int8_t *runs = slabs->sweeps.bands[0].runs;
    *size = runs != NULL ? slabs->sweeps.size : 0;
    return runs;
}

/* Reads the next slices, and gives the slab's mask those that it shares with them. */
static bool read_step(phl_slab_loader *slabs, int64_t first, int64_t count, phl_error *error) {
    phl_grid_free(&slabs->foreground);
    phl_slices_free(&slabs->slices);
    if (!phl_read_slices(&slabs->source, first, count, true, NULL, &slabs->slices, error)) {
        return false;
    }
    if (slabs->mask.values != NULL) {
        int64_t low = PHL_MAX(first, slabs->first);
        int64_t end = PHL_MIN(first + count, slabs->first + phl_grid_slices(&slabs->mask));
        if (low < end) {
            phl_put_slices(&slabs->mask, low - slabs->first, end - low,
                           phl_mask_at(&slabs->slices, low));
        }
    }
    return true;
}

static bool read_phases(void *context, int64_t first, int64_t count, phl_sides *sides,
                        phl_error *error) {
    phl_slab_loader *slabs = context;
    if (!read_step(slabs, first, count, error)) {
        return false;
    }
    phl_grid values = phl_values_at(&slabs->slices, first, count);
    *sides = (phl_sides){.mask = phl_mask_at(&slabs->slices, first)};
    bool ok =
        phl_segment(&values, sides->mask, &slabs->rule, &slabs->foreground, &(int64_t){0}, error);
    sides->foreground = slabs->foreground.values;
    return ok;
}

phl_phase_reader phl_slab_phases(phl_slab_loader *slabs) {
    return (phl_phase_reader){read_phases, slabs, slabs->step};
}

static bool read_greys(phl_slab_loader *slabs, phl_slice_range range, phl_error *error) {
    bool ok = true;
    for (int64_t done = 0; ok && done < range.count; done += slabs->step) {
        int64_t first = range.first + done;
        int64_t count = PHL_MIN(slabs->step, range.count - done);
        ok = read_step(slabs, first, count, error);
        if (ok) {
            phl_put_slices(&slabs->storage, done, count,
                           phl_values_at(&slabs->slices, first, count).values);
        }
    }
    return ok;
}

static bool read_from_file(phl_slab_loader *slabs, phl_slice_range range, phl_error *error) {
    int64_t length = phl_grid_slices(&slabs->source.whole);
    bool ok =
        phl_read_distances(&slabs->file, range.first, range.count, slabs->storage.values, error);
    for (int64_t done = 0, count = 0; ok && slabs->masked && done < range.count; done += count) {
        int64_t first = (range.first + done) % length;
        phl_grid mask = {0};
        count = PHL_MIN(PHL_MIN(slabs->step, range.count - done), length - first);
        ok = phl_read_mask(&slabs->source, first, count, &mask, NULL, error);
        if (ok) {
            phl_put_slices(&slabs->mask, done, count, mask.values);
        }
        phl_grid_free(&mask);
    }
    return ok;
}

bool phl_read_slab(phl_slab_loader *slabs, phl_slice_range range, phl_field *field,
                   phl_error *error) {
    const phl_grid *whole = &slabs->source.whole;
    assert(range.first >= 0 && range.count > 0 && !slabs->loaded.profile.one_phase);
    assert(slabs->source.periodic || range.first + range.count <= phl_grid_slices(whole));
    phl_grid_free(&slabs->mask);
    slabs->first = range.first;
    *field = slabs->field;
    bool ok =
        !slabs->masked || phl_create_slices(&slabs->mask, whole, range.count, PHL_UINT8, error);
    if (slabs->field_source == PHL_FROM_SWEEPS) {
        phl_phase_reader reader = phl_slab_phases(slabs);
        ok = ok &&
             phl_slab_distances(whole, &slabs->loaded.cubical, &slabs->sweeps, &reader, range.first,
                                range.count, &slabs->storage, &field->grid, error);
    } else {
        ok = ok &&
             phl_reserve_slices(&slabs->storage, whole, range.count, field->grid.type, error) &&
             (slabs->field_source == PHL_FROM_GREYS ? read_greys(slabs, range, error)
                                                    : read_from_file(slabs, range, error));
        field->grid = phl_slices_of(&slabs->storage, 0, range.count);
    }
    field->mask = slabs->mask.values;
    phl_grid_free(&slabs->foreground);
    phl_slices_free(&slabs->slices);
    return ok;
}
