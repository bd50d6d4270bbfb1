/* The fingerprint sums the hashes of every line of voxels along every axis, forwards and backwards.
 * A line's hash is a sum too, of its scrambled values times a multiplier for each step, so the
 * lines across the slabs can be hashed as those pass. */
#include "study/relations/grid_sketch.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "runtime/stop.h"

enum { SLAB_VOXELS = 1 << 21 };

typedef struct line_sums {
    uint32_t forwards, backwards;
} line_sums;

typedef struct sketching {
    const phl_scan *scan;
    const phl_sample *sample;
    int last_axis;
    int64_t slice_voxels, thickness;
    phl_grid slab;
    phl_value_range range;
    uint32_t *multipliers; /* one for each step of the longest axis */
    uint32_t *slice;       /* its scrambled values */
    line_sums *across;     /* one for each voxel of a slice */
    uint64_t sum;
} sketching;

static bool read_slab(sketching *state, int64_t first, phl_error *error) {
    int64_t origin[PHL_MAX_AXES];
    int64_t size[PHL_MAX_AXES];
    memcpy(origin, state->sample->origin, sizeof origin);
    memcpy(size, state->sample->size, sizeof size);
    origin[state->last_axis] += first;
    size[state->last_axis] = PHL_MIN(state->thickness, size[state->last_axis] - first);
    phl_grid mask = {0};
    phl_grid_free(&state->slab);
    bool ok = phl_may_continue(0, error) &&
              phl_scan_read_mask(state->scan, origin, size, &mask, NULL, error) &&
              phl_volume_read_masked(state->scan->parts[PHL_SCAN], origin, size, mask.values,
                                     &state->slab, error);
    phl_grid_free(&mask);
    return ok;
}

static void add_step(const sketching *state, uint32_t value, int64_t step, int64_t length,
                     line_sums *line) {
    line->forwards += value * state->multipliers[step];
    line->backwards += value * state->multipliers[length - 1 - step];
}

static uint64_t hash_of_line(line_sums line) {
    return phl_hash_double(0, line.forwards) + phl_hash_double(0, line.backwards);
}

static void add_lines_within_slice(sketching *state) {
    int64_t stride = 1;
    for (int axis = 0; axis < state->last_axis; stride *= state->sample->size[axis++]) {
        int64_t length = state->sample->size[axis];
        for (int64_t i = 0; length > 1 && i < state->slice_voxels / length; i++) {
            const uint32_t *values = state->slice + i % stride + i / stride * stride * length;
            line_sums line = {0};
            for (int64_t step = 0; step < length; step++) {
                add_step(state, values[step * stride], step, length, &line);
            }
            state->sum += hash_of_line(line);
        }
    }
}

static void add_slab(sketching *state, int64_t first) {
    double span = state->range.highest - state->range.lowest;
    bool rescaled = isfinite(span) && span > 0;
    int64_t slices = phl_grid_voxel_count(&state->slab) / state->slice_voxels;
    for (int64_t slice = 0; slice < slices; slice++) {
        for (int64_t i = 0; i < state->slice_voxels; i++) {
            double value = phl_grid_value(&state->slab, slice * state->slice_voxels + i);
            float rounded = (float)(rescaled ? (value - state->range.lowest) / span : value);
            state->slice[i] = (uint32_t)(phl_hash_double(0, rounded) >> 32);
            add_step(state, state->slice[i], first + slice, state->sample->size[state->last_axis],
                     &state->across[i]);
        }
        add_lines_within_slice(state);
    }
}

/* Every slab draws the same voxels, and keeps those that it holds. */
static void pick_values(const sketching *state, int64_t first, phl_sketch *sketch) {
    phl_random random = phl_random_stream(0, 0);
    int64_t total = state->slice_voxels * state->sample->size[state->last_axis];
    for (int i = 0; i < PHL_SKETCH_VALUES; i++) {
        int64_t voxel = phl_random_below(&random, total) - first * state->slice_voxels;
        if (voxel >= 0 && voxel < phl_grid_voxel_count(&state->slab)) {
            double value = phl_grid_value(&state->slab, voxel);
            sketch->values[i] = fabs(value) < 1e30 ? (float)value : 0;
        }
    }
}

static bool start(sketching *state, phl_error *error) {
    int64_t longest = 0;
    state->slice_voxels = 1;
    for (int axis = 0; axis <= state->last_axis; axis++) {
        longest = PHL_MAX(longest, state->sample->size[axis]);
        state->slice_voxels *= axis < state->last_axis ? state->sample->size[axis] : 1;
    }
    state->thickness = PHL_MAX(SLAB_VOXELS / state->slice_voxels, 1);
    bool ok = PHL_NEW(state->multipliers, longest, error) &&
              PHL_NEW(state->slice, state->slice_voxels, error) &&
              PHL_NEW_ZEROED(state->across, state->slice_voxels, error);
    for (int64_t step = 0; ok && step < longest; step++) {
        state->multipliers[step] = (uint32_t)(phl_hash_double(1, (double)step) >> 32) | 1;
    }
    return ok;
}

static bool read_twice(sketching *state, phl_sketch *sketch, phl_error *error) {
    int64_t slices = state->sample->size[state->last_axis];
    for (int64_t first = 0; first < slices; first += state->thickness) {
        if (!read_slab(state, first, error)) {
            return false;
        }
        phl_value_range_add(&state->range, &state->slab, NULL);
        pick_values(state, first, sketch);
    }
    for (int64_t first = 0; first < slices; first += state->thickness) {
        if (slices > state->thickness && !read_slab(state, first, error)) {
            return false;
        }
        add_slab(state, first);
    }
    for (int64_t i = 0; slices > 1 && i < state->slice_voxels; i++) {
        state->sum += hash_of_line(state->across[i]);
    }
    return true;
}

bool phl_sketch_grid(phl_loader *loader, int64_t sample, phl_sketch *sketch, phl_error *error) {
    const phl_diagram_config *config = loader->config;
    const phl_sample *item = &config->catalogue->samples[sample];
    const phl_source *source = &config->catalogue->sources[item->source];
    if (loader->source != source) {
        phl_loader_close(loader);
        loader->source = source;
    }
    sketching state = {
        .scan = &loader->scan, .sample = item, .last_axis = source->info.layout.dimension - 1};
    bool ok = (loader->scan.parts[PHL_SCAN] != NULL ||
               phl_scan_reopen(config->settings, source, 0, &loader->scan, error)) &&
              start(&state, error) && read_twice(&state, sketch, error);
    if (ok) {
        sketch->form = phl_digest_add((phl_digest){0}, item->size, sizeof item->size).low;
        sketch->count = PHL_SKETCH_VALUES;
        sketch->fingerprint[0] = (double)(state.sum >> 32);
        sketch->fingerprint[1] = (double)(uint32_t)state.sum;
    }
    phl_grid_free(&state.slab);
    free(state.multipliers);
    free(state.slice);
    free(state.across);
    return ok;
}
