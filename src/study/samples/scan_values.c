#include "study/samples/scan_values.h"

#include <omp.h>
#include <string.h>

#include "base/memory.h"
#include "parallel/work.h"
#include "runtime/stop.h"
#include "study/samples/problems.h"
#include "study/samples/source_files.h"

enum { SLAB_VOXELS = 1 << 21 };

typedef struct measuring {
    const phl_recipe *recipe;
    phl_journal *journal;
    int64_t *sources;
    phl_scan_values *values; /* one for each of `sources` */
} measuring;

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
    return true;
}

/* Adds every slab to the histogram or, without one, to the range. */
static bool read_slabs(const phl_scan *scan, bool with_otsu, phl_value_range *range,
                       phl_histogram *histogram, phl_error *error) {
    phl_volume *volume = scan->parts[PHL_SCAN];
    const phl_grid *layout = &phl_volume_describe(volume)->layout;
    int last = layout->dimension - 1;
    int64_t thickness =
        PHL_MAX(1, SLAB_VOXELS / (phl_grid_voxel_count(layout) / layout->size[last]));
    int64_t origin[PHL_MAX_AXES] = {0};
    int64_t size[PHL_MAX_AXES];
    memcpy(size, layout->size, sizeof size);
    bool ok = true;
    for (; ok && origin[last] < layout->size[last] && (with_otsu || range->distinct <= 2);
         origin[last] += thickness) {
        size[last] = PHL_MIN(thickness, layout->size[last] - origin[last]);
        phl_grid slab = {0};
        phl_grid inside = {0};
        ok = phl_may_continue(0, error) &&
             phl_volume_read_block(volume, origin, size, &slab, error) &&
             phl_scan_read_mask(scan, origin, size, &inside, error);
        if (ok && histogram != NULL) {
            phl_histogram_add(histogram, &slab, inside.values);
        } else if (ok) {
            phl_value_range_add(range, &slab, inside.values);
        }
        phl_grid_free(&slab);
        phl_grid_free(&inside);
    }
    return ok;
}

static bool measure_file(const phl_settings *settings, const phl_source *source,
                         phl_scan_values *values, phl_error *error) {
    bool with_otsu = settings->threshold.word;
    phl_scan scan = {0};
    phl_histogram *histogram = NULL;
    bool ok = phl_scan_reopen(settings, source, 0, &scan, error) &&
              read_slabs(&scan, with_otsu, &values->range, NULL, error);
    if (ok && with_otsu && values->range.distinct > 0) {
        ok = phl_histogram_create(source->facts.layout.type, &values->range, &histogram, error) &&
             read_slabs(&scan, true, &values->range, histogram, error);
        values->otsu = ok ? phl_histogram_otsu(histogram) : 0;
        phl_histogram_free(histogram);
    }
    values->known = ok;
    phl_scan_close(&scan);
    return ok;
}

static bool measure_one(void *context, int thread, int64_t item, phl_error *error) {
    (void)thread;
    const measuring *state = context;
    const phl_settings *settings = state->recipe->settings;
    const phl_source *source = &state->recipe->catalogue->sources[state->sources[item]];
    phl_scan_values *values = &state->values[item];
    phl_digest key =
        phl_digest_add_text(source->facts.digest, settings->threshold.word ? "otsu 1" : "range 1");
    if (state->journal == NULL || !phl_journal_has(state->journal, key)) {
        if (!measure_file(settings, source, values, error)) {
            return phl_keep_problem(&state->recipe->scan_problems[state->sources[item]], error);
        }
        return state->journal == NULL ||
               phl_journal_append(state->journal, key, values, sizeof *values, error);
    }
    return phl_journal_read(state->journal, key, values, sizeof *values, error);
}

bool phl_measure_scans(const phl_team *team, phl_recipe *recipe, const bool *wanted,
                       phl_journal *journal, phl_error *error) {
    measuring state = {.recipe = recipe, .journal = journal};
    phl_work work = {.context = &state, .process = measure_one};
    bool ok = PHL_NEW(state.sources, recipe->catalogue->source_count, error);
    for (int64_t i = 0; ok && i < recipe->catalogue->source_count; i++) {
        state.sources[work.count] = i;
        work.count += wanted[i] && !recipe->scans[i].known && recipe->scan_problems[i] == NULL;
    }
    work.threads = (int)PHL_MIN(omp_get_max_threads(), work.count);
    ok = phl_team_agree(team, ok && PHL_NEW_ZEROED(state.values, work.count, error), error) &&
         phl_share_work(team, &work, error) &&
         phl_share_problems(team, recipe->scan_problems, recipe->catalogue->source_count, error) &&
         (journal == NULL || phl_journal_sync(journal, error));
    if (ok) {
        phl_team_merge(team, state.values, work.count * (int64_t)sizeof *state.values);
        for (int64_t item = 0; item < work.count; item++) {
            recipe->scans[state.sources[item]] = state.values[item];
        }
    }
    free(state.sources);
    free(state.values);
    return ok;
}
