#include "study/shapes/slab_field.h"

#include <omp.h>

#include "base/memory.h"
#include "cubical/distance/signed_distance.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/diagrams/plan.h"

/* Thin slabs waste less reading on a small window, but their distances need more sweeps. */
enum { THICKEST_SLAB = 64, SLAB_VOXELS = 1 << 22 };

/* The program itself, the model and a chunk of pairs. */
static const int64_t overhead = 40000000;

bool phl_needs_windows(const phl_diagram_config *config, int64_t sample, int64_t memory) {
    return phl_takes_grid(config->filtration) && config->dimension <= PHL_WINDOW_AXES &&
           phl_sample_memory(config, sample, 1) > memory;
}

static bool open_loader(const phl_diagram_config *config, int64_t sample, phl_slab_loader **loader,
                        phl_error *error) {
    phl_loader options = {.config = config, .threads = omp_get_max_threads()};
    return phl_slab_loader_open(&options, sample, loader, error);
}

bool phl_sample_without_values(const phl_diagram_config *config, int64_t sample,
                               phl_loaded_sample *loaded, phl_error *error) {
    phl_slab_loader *loader = NULL;
    bool ok = open_loader(config, sample, &loader, error);
    if (ok) {
        *loaded = *phl_slab_sample(loader);
    }
    phl_slab_loader_close(loader);
    return ok;
}

static bool read_slab(void *context, int64_t first, int64_t count, phl_field *slices,
                      phl_error *error) {
    phl_sample_field *own = context;
    return phl_may_continue(0, error) &&
           phl_read_slab(own->loader, (phl_slice_range){first, count}, slices, error);
}

/* Opens the loader anew, and gives the bytes that reading such slabs takes. */
static bool plan_slabs(phl_sample_field *own, int64_t sample, int64_t thickness, int64_t *bytes,
                       phl_error *error) {
    const phl_grid *grid = &own->field.grid;
    int64_t depth = grid->size[grid->dimension - 1], count = (depth - 1) / thickness + 1;
    phl_slice_range *ranges = NULL;
    phl_slab_loader_close(own->loader);
    own->loader = NULL;
    own->field.thickness = thickness;
    bool ok =
        open_loader(own->config, sample, &own->loader, error) && PHL_NEW(ranges, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        ranges[i] = (phl_slice_range){i * thickness, PHL_MIN(thickness, depth - i * thickness)};
    }
    ok = ok && phl_slab_loader_plan(own->loader, ranges, count, error);
    if (ok) {
        phl_slab_costs costs = phl_slab_loader_costs(own->loader);
        *bytes = costs.held + costs.reading;
    }
    free(ranges);
    return ok;
}

/* The thickest slabs that take a quarter of the memory, or else those that take least. */
static bool choose_slabs(phl_sample_field *own, int64_t sample, int64_t memory, phl_error *error) {
    const phl_grid *grid = &own->field.grid;
    int64_t depth = grid->size[grid->dimension - 1], area = phl_grid_voxel_count(grid) / depth;
    int64_t best = 1, least = INT64_MAX, bytes = 0;
    bool ok = true;
    for (int64_t thickness = PHL_MIN(PHL_MAX(THICKEST_SLAB, SLAB_VOXELS / area), depth);
         ok && thickness > 0 && least > memory / 4; thickness = thickness * 3 / 4) {
        ok = plan_slabs(own, sample, thickness, &bytes, error);
        best = bytes < least ? thickness : best;
        least = PHL_MIN(least, bytes);
    }
    if (ok && least > memory) {
        phl_warn("%s: reading its slabs takes about %s of memory, although a rank has only %s",
                 own->config->catalogue->samples[sample].id, phl_format_bytes((double)least).text,
                 phl_format_bytes((double)memory).text);
    }
    own->spare = PHL_MAX(memory - least - PHL_MIN(overhead, memory / 4), memory / 8);
    return ok && (best == own->field.thickness || plan_slabs(own, sample, best, &bytes, error));
}

bool phl_sample_field_open(const phl_diagram_config *config, int64_t sample, int64_t memory,
                           const char *scratch_folder, phl_sample_field *field, phl_error *error) {
    *field = (phl_sample_field){.config = config, .field = {.read = read_slab, .context = field}};
    if (!open_loader(config, sample, &field->loader, error)) {
        return false;
    }
    field->field.grid = phl_slab_sample(field->loader)->grid;
    phl_comm alone = phl_comm_self();
    if (!choose_slabs(field, sample, memory, error) ||
        !phl_slab_survey(field->loader, &alone, scratch_folder, error)) {
        return false;
    }
    phl_brick_request request = {0};
    phl_slab_fill_request(field->loader, &request);
    field->field.grid = phl_slab_sample(field->loader)->grid;
    field->field.options = request.options;
    field->field.options.threads = omp_get_max_threads();
    field->field.heights = request.heights;
    field->field.height_count = request.height_count;
    if (request.options.filtration == PHL_SIGNED_DISTANCE) {
        field->field.grid.type = phl_distance_type(&request.grid, &request.options);
    }
    return true;
}

static void drop_stored_slab(phl_sample_field *field) {
    phl_grid_free(&field->values);
    phl_grid_free(&field->mask);
}

void phl_sample_field_close(phl_sample_field *field) {
    drop_stored_slab(field);
    phl_scan_close(&field->scan);
    phl_slab_loader_close(field->loader);
    field->loader = NULL;
}

static bool read_stored_slab(void *context, int64_t first, int64_t count, phl_field *slices,
                             phl_error *error) {
    phl_sample_field *own = context;
    phl_sample block = *phl_slab_sample(own->loader)->sample;
    int last = own->field.grid.dimension - 1;
    block.origin[last] += first;
    block.size[last] = count;
    drop_stored_slab(own);
    bool ok = phl_may_continue(0, error) &&
              phl_scan_read_mask(&own->scan, block.origin, block.size, &own->mask, NULL, error) &&
              phl_volume_read_masked(own->scan.parts[PHL_SCAN], block.origin, block.size,
                                     own->mask.values, &own->values, error);
    *slices = (phl_field){.grid = own->values, .mask = own->mask.values};
    return ok;
}

/* Leaves ones on the foreground, in the room that the values had. */
static void segment_window(const phl_loaded_sample *loaded, phl_grid *grid) {
    uint8_t *foreground = grid->values;
    for (int64_t voxel = 0, count = phl_grid_voxel_count(grid); voxel < count; voxel++) {
        foreground[voxel] = loaded->profile.one_phase ? loaded->profile.foreground_fraction > 0
                                                      : phl_grid_value(grid, voxel) < 0;
    }
    grid->type = PHL_UINT8;
}

bool phl_read_shown_values(phl_sample_field *field, bool as_stored, phl_field_window *windows,
                           int64_t count, phl_error *error) {
    const phl_loaded_sample *loaded = phl_slab_sample(field->loader);
    phl_slab_field whole = field->field;
    phl_field_window **wanted = NULL;
    int64_t wanted_count = 0;
    /* NOLINTNEXTLINE(bugprone-sizeof-expression): an array of pointers */
    bool ok = PHL_NEW(wanted, count, error);
    for (int64_t i = 0; ok && i < count; i++) {
        wanted[wanted_count] = &windows[i];
        wanted_count += phl_window_voxel_count(&windows[i]) > 0;
    }
    if (ok && (as_stored || loaded->profile.one_phase)) {
        const phl_diagram_config *config = field->config;
        whole.read = read_stored_slab;
        phl_drop_slab(field->loader);
        ok = phl_scan_reopen(config->settings, &config->catalogue->sources[loaded->sample->source],
                             0, &field->scan, error);
    }
    ok = ok && phl_fill_windows(&whole, wanted, wanted_count, error);
    bool segments = !as_stored && (loaded->filtration->segments ||
                                   (loaded->profile.one_phase && loaded->profile.segmented));
    for (int64_t i = 0; ok && segments && i < wanted_count; i++) {
        segment_window(loaded, &wanted[i]->field.grid);
    }
    free(wanted);
    return ok;
}
