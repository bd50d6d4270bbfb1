#include "study/config/scan_values.h"

#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "descriptors/gaussian.h"
#include "parallel/work.h"
#include "runtime/stop.h"
#include "study/catalogue/sample_errors.h"
#include "study/catalogue/source_files.h"
#include "study/config/grey_filter.h"
#include "study/voxels/appearance.h"

enum { SLAB_VOXELS = 1 << 21, FIRST_SLAB_VOXELS = 1 << 12 };

typedef struct measuring {
    const phl_catalogue *catalogue;
    const phl_settings *settings;
    char **errors;
    phl_journal *journal;
    const phl_need *needs;
    int64_t *regions;
    phl_scan_values *values; /* one for each of `regions` */
} measuring;

static int64_t voxels_of(const phl_scan_region *region) {
    return region->size[0] * region->size[1] * region->size[2] * region->size[3];
}

/* A scan's field of view is round, and what lies outside it holds the lowest value. */
bool phl_doubt_otsu(const phl_probe *probe, bool lowest_in_corners, phl_scan_values *values,
                    phl_error *error) {
    if (values->range.distinct <= 2 || phl_is_nearly_binary(probe)) {
        return true;
    }
    values->one_mode = !phl_has_valley(probe, values->otsu);
    return !lowest_in_corners || phl_padding_moves_otsu(probe, values->range.lowest, values->otsu,
                                                        &values->padded, error);
}

bool phl_measure_grid(const phl_grid *grid, const uint8_t *mask, bool with_otsu,
                      phl_scan_values *values, phl_error *error) {
    *values = (phl_scan_values){.known = true};
    phl_value_range_add(&values->range, grid, mask);
    phl_histogram *histogram = NULL;
    if (!with_otsu || values->range.distinct == 0) {
        return true;
    }
    if (!phl_histogram_create(grid->type, &values->range, &histogram, error)) {
        return false;
    }
    phl_histogram_add(histogram, grid, mask);
    values->otsu = phl_histogram_otsu(histogram);
    phl_histogram_free(histogram);
    phl_probe probe;
    phl_probe_start(&probe, phl_grid_voxel_count(grid), PHL_MOST_PROBES);
    phl_probe_add(&probe, grid, mask);
    return phl_doubt_otsu(&probe, phl_corners_hold(grid, mask, values->range.lowest), values,
                          error);
}

/* What the second pass over a region gathers for Otsu's threshold. */
typedef struct otsu_pass {
    phl_histogram *histogram;
    phl_probe probe;
    bool lowest_in_corners;
} otsu_pass;

/* Keeps `count` layers along the last axis, from `first`. */
static void keep_layers(phl_grid *grid, int64_t first, int64_t count) {
    if (grid->values == NULL) {
        return;
    }
    int64_t *layers = &grid->size[grid->dimension - 1];
    size_t bytes = phl_grid_voxel_count(grid) / *layers * phl_type_size(grid->type);
    memmove(grid->values, (char *)grid->values + first * bytes, count * bytes);
    *layers = count;
}

/* Reads `count` layers of the region from its layer `first`, as they are once the whole region has
 * passed `filter`, which may be NULL. The caller frees both grids. */
static bool read_slab(const phl_scan *scan, const phl_filter *filter, const phl_scan_region *region,
                      int64_t first, int64_t count, phl_grid *slab, phl_grid *inside,
                      phl_error *error) {
    int last = phl_volume_describe(scan->parts[PHL_SCAN])->layout.dimension - 1;
    int64_t margin = filter != NULL ? phl_gaussian_radius(filter->sigma) : 0;
    int64_t before = PHL_MIN(margin, first);
    int64_t origin[PHL_MAX_AXES];
    int64_t size[PHL_MAX_AXES];
    memcpy(origin, region->origin, sizeof origin);
    memcpy(size, region->size, sizeof size);
    origin[last] += first - before;
    size[last] = before + PHL_MIN(count + margin, region->size[last] - first);
    bool ok =
        phl_scan_read_mask(scan, origin, size, inside, NULL, error) &&
        phl_volume_read_masked(scan->parts[PHL_SCAN], origin, size, inside->values, slab, error);
    if (ok && filter != NULL) {
        phl_grid stored = *slab;
        ok = phl_filter_grid(&stored, inside->values, filter, slab, error) ||
             PHL_FAIL_IN(error, "%s", phl_volume_files(scan->parts[PHL_SCAN]).items[0].path);
        phl_grid_free(&stored);
        /* A mask of one slice has no z of its own. */
        inside->dimension = last + 1;
        keep_layers(slab, before, count);
        keep_layers(inside, before, count);
    }
    return ok;
}

/* Adds every slab to `pass` or, without one, to the range. */
static bool read_slabs(const phl_scan *scan, const phl_filter *filter,
                       const phl_scan_region *region, bool with_otsu, phl_value_range *range,
                       otsu_pass *pass, phl_error *error) {
    int last = phl_volume_describe(scan->parts[PHL_SCAN])->layout.dimension - 1;
    int64_t layers = region->size[last];
    int64_t thinnest = filter != NULL ? phl_gaussian_radius(filter->sigma) : 1;
    bool ok = true;
    for (int64_t first = 0, thickness = 0;
         ok && first < layers && (with_otsu || range->distinct <= 2); first += thickness) {
        /* A few rows of a grey image show that it is one. */
        int64_t voxels = first == 0 && !with_otsu ? FIRST_SLAB_VOXELS : SLAB_VOXELS;
        thickness = PHL_MAX(thinnest, voxels / (voxels_of(region) / layers));
        phl_grid slab = {0};
        phl_grid inside = {0};
        ok = phl_may_continue(0, error) &&
             read_slab(scan, filter, region, first, PHL_MIN(thickness, layers - first), &slab,
                       &inside, error);
        if (ok && pass != NULL) {
            pass->lowest_in_corners |=
                pass->probe.seen == 0 && phl_corners_hold(&slab, inside.values, range->lowest);
            phl_histogram_add(pass->histogram, &slab, inside.values);
            phl_probe_add(&pass->probe, &slab, inside.values);
        } else if (ok) {
            phl_value_range_add(range, &slab, inside.values);
        }
        phl_grid_free(&slab);
        phl_grid_free(&inside);
    }
    return ok;
}

typedef struct region_request {
    const measuring *state;
    const phl_scan_region *region;
    bool with_otsu;
} region_request;

static bool measure_region(void *context, void *record, phl_error *error) {
    const region_request *request = context;
    const measuring *state = request->state;
    const phl_scan_region *region = request->region;
    bool with_otsu = request->with_otsu;
    phl_scan_values *values = memset(record, 0, sizeof *values);
    const phl_source *source = &state->catalogue->sources[region->source];
    phl_filter given = phl_filter_for(state->settings, 1);
    const phl_filter *filter = phl_has_filter(state->settings) ? &given : NULL;
    phl_scan scan = {0};
    bool ok = phl_scan_reopen(state->settings, source, 0, &scan, error) &&
              read_slabs(&scan, filter, region, with_otsu, &values->range, NULL, error);
    if (ok && with_otsu && values->range.distinct > 0) {
        otsu_pass pass = {0};
        phl_probe_start(&pass.probe, voxels_of(region), PHL_MOST_PROBES);
        ok = phl_histogram_create(filter != NULL ? PHL_FLOAT64 : source->info.layout.type,
                                  &values->range, &pass.histogram, error) &&
             read_slabs(&scan, filter, region, true, &values->range, &pass, error);
        values->otsu = ok ? phl_histogram_otsu(pass.histogram) : 0;
        ok = ok && phl_doubt_otsu(&pass.probe, pass.lowest_in_corners, values, error);
        phl_histogram_free(pass.histogram);
    }
    values->known = ok;
    phl_scan_close(&scan);
    return ok;
}

static bool measure_one(void *context, int thread, int64_t item, phl_error *error) {
    (void)thread;
    const measuring *state = context;
    const phl_scan_region *region = &state->catalogue->regions[state->regions[item]];
    phl_scan_values *values = &state->values[item];
    bool with_otsu = phl_is_given(&state->settings->threshold);
    phl_digest key = phl_digest_add_text(
        phl_digest_add_region(state->catalogue->sources[region->source].info.digest, region),
        with_otsu ? "otsu 2" : "range 2");
    if (phl_has_filter(state->settings)) {
        phl_filter filter = phl_filter_for(state->settings, 1);
        double choices[] = {filter.kind, filter.sigma, filter.fine_sigma};
        key = phl_digest_add(key, choices, sizeof choices);
    }
    bool is_shared = state->needs[state->regions[item]] == PHL_NEEDED_BY_ALL;
    return phl_journal_recall_or_make(state->journal, key, is_shared, measure_region,
                                      &(region_request){state, region, with_otsu}, values,
                                      sizeof *values, error) ||
           phl_keep_sample_error(&state->errors[state->regions[item]], error);
}

bool phl_measure_scans(const phl_comm *comm, const phl_catalogue *catalogue,
                       const phl_settings *settings, const phl_need *needs, phl_journal *journal,
                       phl_measured_scans *scans, phl_error *error) {
    measuring state = {.catalogue = catalogue,
                       .settings = settings,
                       .errors = scans->errors,
                       .journal = journal,
                       .needs = needs};
    phl_work work = {.context = &state, .process = measure_one};
    bool ok = PHL_NEW(state.regions, catalogue->region_count, error);
    for (int64_t i = 0; ok && i < catalogue->region_count; i++) {
        state.regions[work.count] = i;
        work.count +=
            (needs[i] & PHL_NEEDED_HERE) && !scans->values[i].known && scans->errors[i] == NULL;
    }
    work.threads = (int)PHL_MIN(omp_get_max_threads(), work.count);
    ok = ok && PHL_NEW_ZEROED(state.values, work.count, error) &&
         phl_share_work(comm, &work, error) &&
         phl_share_sample_errors(comm, scans->errors, catalogue->region_count, error) &&
         (journal == NULL || phl_journal_sync(journal, error)) &&
         PHL_ALLREDUCE_DISJOINT(comm, state.values, work.count, error);
    for (int64_t item = 0; ok && item < work.count; item++) {
        scans->values[state.regions[item]] = state.values[item];
    }
    free(state.regions);
    free(state.values);
    return ok;
}
