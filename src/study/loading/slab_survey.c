/* Orders the passes over a sample in slabs, and turns their totals into what phl_load_grid finds.
 */
#include "base/memory.h"
#include "cubical/filtration/ranking.h"
#include "cubical/segment_parts.h"
#include "runtime/stop.h"
#include "study/loading/load.h"
#include "study/loading/slab_loader.h"
#include "study/loading/slab_pass.h"
#include "study/loading/steps.h"

enum { INSPECTED_VOXELS = 1 << 22, FEWEST_INSPECTED_SLICES = 3 };

/* A warning about the pixels may have been met by any rank or thread. */
static bool share_warning(const phl_survey *survey, char warning[PHL_NOTE_SIZE], phl_error *error) {
    phl_buffer all = {0};
    const phl_slice_source *source = &survey->slabs->source;
    for (int i = 0; i < source->decoder_count; i++) {
        phl_buffer_append(&all, phl_volume_describe(source->decoders[i])->warning, PHL_NOTE_SIZE);
    }
    bool ok = phl_comm_allgather(survey->comm, &all, error);
    *warning = '\0';
    for (int64_t at = 0; ok && at < all.size; at += PHL_NOTE_SIZE) {
        if (strlen(all.bytes + at) > strlen(warning)) {
            memcpy(warning, all.bytes + at, PHL_NOTE_SIZE);
        }
    }
    phl_buffer_free(&all);
    return ok;
}

/* The checks of how values are arranged look at the middle slices. They only warn. */
static bool inspect_middle(const phl_survey *survey, phl_error *error) {
    phl_slab_loader *slabs = survey->slabs;
    phl_loaded_sample *loaded = &slabs->loaded;
    const phl_grid *whole = &slabs->source.whole;
    int64_t count = PHL_MAX(INSPECTED_VOXELS / phl_slice_voxels(whole), FEWEST_INSPECTED_SLICES);
    count = PHL_MIN(count, phl_grid_slices(whole));
    int64_t first = phl_grid_slices(whole) / 2 - count / 2;
    phl_grid grid = loaded->grid;
    phl_grid mask = loaded->mask;
    phl_grid stored_mask = {0};
    char warning[PHL_NOTE_SIZE];
    bool ok = phl_read_mask(&slabs->source, first, count, &loaded->mask, &stored_mask, error) &&
              phl_read_part(&slabs->source, PHL_SCAN, first, count, loaded->mask.values,
                            &loaded->grid, error) &&
              share_warning(survey, warning, error);
    if (ok && slabs->masked) {
        phl_levels levels = phl_levels_from(&survey->totals.mask);
        phl_inspect_stored_mask(&slabs->loader, &stored_mask, &levels, loaded);
    }
    if (ok) {
        loaded->profile.levels = phl_levels_from(&survey->totals.stored);
        phl_inspect_grid(&slabs->loader, warning, loaded);
        loaded->profile.mask_drops = survey->totals.inside < phl_grid_voxel_count(whole);
    }
    phl_grid_free(&stored_mask);
    phl_grid_free(&loaded->grid);
    phl_grid_free(&loaded->mask);
    loaded->grid = grid;
    loaded->mask = mask;
    return ok;
}

static bool finish_stored(phl_survey *survey, phl_error *error) {
    phl_slab_loader *slabs = survey->slabs;
    if (slabs->source.has_filter) {
        if (!phl_share_filter_probes(&survey->filter_probes, survey->comm, error)) {
            return false;
        }
        slabs->source.filter.resolution = phl_filter_resolution(&survey->filter_probes);
    }
    return (slabs->loader.scan.parts[PHL_TARGET_VOLUME] == NULL ||
            phl_average_target(slabs, survey->comm, survey->totals.inside, error)) &&
           inspect_middle(survey, error);
}

static bool finish_greys(phl_survey *survey, unsigned *left, phl_error *error) {
    phl_grey_statistics statistics;
    bool done;
    if (!phl_grey_passes_finish(survey->greys, survey->comm, &done, &statistics, error)) {
        return false;
    }
    *left |= done ? 0 : PHL_TASK_GREYS;
    return !done || phl_record_greys(&statistics, &survey->slabs->loaded, error);
}

static bool finish_range(phl_survey *survey, unsigned *left, phl_error *error) {
    phl_slab_loader *slabs = survey->slabs;
    slabs->values = (phl_scan_values){.known = true, .range = survey->totals.range};
    if (!(slabs->loaded.own.threshold.word || slabs->measures) ||
        slabs->values.range.distinct == 0) {
        return true;
    }
    *left |= PHL_TASK_OTSU;
    phl_probe_start(&survey->probe, phl_grid_voxel_count(&slabs->source.whole), PHL_MOST_PROBES);
    return phl_histogram_create(phl_value_type(&slabs->source), &slabs->values.range,
                                &survey->histogram, error);
}

static bool finish_otsu(phl_survey *survey, phl_error *error) {
    phl_scan_values *values = &survey->slabs->values;
    phl_probe *probe = &survey->probe;
    phl_buffer probed = {0};
    phl_buffer_append(&probed, probe->values, probe->count * sizeof *probe->values);
    bool ok = phl_share_histogram(survey->histogram, survey->comm, error) &&
              phl_comm_allgather(survey->comm, &probed, error);
    if (ok) {
        probe->count = (int)(probed.size / (int64_t)sizeof *probe->values);
        memcpy(probe->values, phl_buffer_text(&probed), probed.size);
        values->otsu = phl_histogram_otsu(survey->histogram);
    }
    phl_buffer_free(&probed);
    return ok && phl_doubt_otsu(probe, !survey->totals.has_other_corners, values, error);
}

static bool finish_phases(phl_survey *survey, phl_error *error) {
    phl_slab_loader *slabs = survey->slabs;
    phl_loaded_sample *loaded = &slabs->loaded;
    phl_pass_totals *totals = &survey->totals;
    if (slabs->source.has_filter) {
        loaded->profile.levels = phl_levels_from(&totals->filtered);
    }
    if (phl_record_foreground(&slabs->values, &slabs->rule, totals->foreground, totals->inside,
                              loaded)) {
        if (totals->range.distinct == 0 && !phl_run_pass(survey, PHL_TASK_RANGE, error)) {
            return false;
        }
        phl_add_level(&loaded->profile.levels, totals->range.lowest);
        phl_add_level(&loaded->profile.levels, totals->range.highest);
    }
    return !slabs->loader.describes ||
           phl_record_minkowski(totals->minkowski, totals->inside, loaded, error);
}

static bool finish_heights(phl_survey *survey, phl_error *error) {
    return phl_list_heights(&survey->heights, survey->comm, &survey->slabs->heights,
                            &survey->slabs->height_count, error);
}

static bool finish_sweeps(const phl_survey *survey, phl_error *error) {
    enum { PIECE = 1 << 24 }; /* MPI may need as much memory again */
    int64_t size;
    int8_t *runs = phl_slab_sweeps(survey->slabs, &size);
    bool ok = true;
    for (int64_t done = 0; ok && done < size; done += PIECE) {
        ok = PHL_ALLREDUCE_DISJOINT(survey->comm, runs + done, PHL_MIN(PIECE, size - done), error);
    }
    survey->slabs->is_swept = ok;
    return ok;
}

static bool choose_rule(phl_slab_loader *slabs, phl_error *error) {
    return phl_choose_segmentation(&slabs->loader, &slabs->loaded, &slabs->values,
                                   &slabs->lone_phase, &slabs->rule, error);
}

/* A filter needs its resolution first, and the foreground its threshold. */
static unsigned ready_tasks(const phl_slab_loader *slabs, unsigned left) {
    if (left & PHL_TASK_STORED && slabs->source.has_filter) {
        return left & (PHL_TASK_STORED | PHL_TASK_GREYS);
    }
    return left & (PHL_TASK_RANGE | PHL_TASK_OTSU) ? left & ~(PHL_TASK_PHASES | PHL_TASK_SWEEPS)
                                                   : left;
}

static bool do_tasks(phl_survey *survey, unsigned left, phl_error *error) {
    phl_slab_loader *slabs = survey->slabs;
    bool ok = true;
    while (ok && left != 0) {
        unsigned tasks = ready_tasks(slabs, left);
        left &= ~tasks;
        if (tasks & PHL_TASK_SWEEPS) {
            /* A checkpoint that proved unusable may have been copied there. */
            memset(slabs->sweeps.bands[0].runs, 0, slabs->sweeps.size);
        }
        ok = (!(tasks & PHL_TASK_PHASES) || choose_rule(slabs, error)) &&
             phl_run_pass(survey, tasks, error) &&
             (!(tasks & PHL_TASK_STORED) || finish_stored(survey, error)) &&
             (!(tasks & PHL_TASK_GREYS) || finish_greys(survey, &left, error)) &&
             (!(tasks & PHL_TASK_RANGE) || finish_range(survey, &left, error)) &&
             (!(tasks & PHL_TASK_OTSU) || finish_otsu(survey, error)) &&
             (!(tasks & PHL_TASK_HEIGHTS) || finish_heights(survey, error)) &&
             (!(tasks & PHL_TASK_PHASES) || finish_phases(survey, error)) &&
             (!(tasks & PHL_TASK_SWEEPS) || finish_sweeps(survey, error));
    }
    return ok;
}

static bool survey_values(phl_survey *survey, phl_error *error) {
    phl_slab_loader *slabs = survey->slabs;
    const phl_grid *whole = &slabs->source.whole;
    bool segmented = phl_is_segmented(slabs->loader.config);
    bool needs_values = segmented && phl_needs_scan_values(&slabs->loaded.own);
    if (needs_values &&
        !phl_recall_scan_values(&slabs->loader, &slabs->loaded, &slabs->values, error)) {
        return false;
    }
    unsigned tasks = PHL_TASK_STORED;
    tasks |= phl_describes_greys(&slabs->loader) ? PHL_TASK_GREYS : 0;
    tasks |= (needs_values || slabs->measures) && !slabs->values.known ? PHL_TASK_RANGE : 0;
    tasks |= segmented ? PHL_TASK_PHASES : 0;
    tasks |= slabs->field_source == PHL_FROM_SWEEPS ? PHL_TASK_SWEEPS : 0;
    tasks |= slabs->field_source == PHL_FROM_GREYS && phl_needs_heights(whole) && !slabs->measures
                 ? PHL_TASK_HEIGHTS
                 : 0;
    phl_filter_probes_start(&survey->filter_probes, phl_grid_voxel_count(whole));
    return (!(tasks & PHL_TASK_GREYS) || phl_grey_passes_create(whole, &survey->greys, error)) &&
           do_tasks(survey, tasks, error);
}

/* Whole steps leave out no number between the deepest and the farthest voxel, but 0. Ties then
 * depend only on differences of levels, unless plates, a shell or a mask bring in the infinities.
 * So a bound can stand in for the true extremes. 0 where it cannot. */
static int64_t bound_on_steps(const phl_slab_loader *slabs) {
    const phl_cubical_options *options = &slabs->loaded.cubical;
    const phl_grid *grid = &slabs->field.grid;
    int64_t bound = grid->size[0] + grid->size[1] + grid->size[2];
    bool has_infinities =
        slabs->masked || options->through || options->construction == PHL_VOXELS_AS_TOP_CELLS;
    return options->metric != PHL_EUCLIDEAN && grid->type != PHL_FLOAT64 && !has_infinities &&
                   2 * bound <= phl_most_heights(grid->type)
               ? bound
               : 0;
}

static bool find_distance_heights(phl_survey *survey, phl_error *error) {
    phl_slab_loader *slabs = survey->slabs;
    int64_t bound = bound_on_steps(slabs);
    if (bound > 0) {
        bool ok = PHL_NEW(slabs->heights, 2 * bound, error);
        for (int64_t i = 0; ok && i < 2 * bound; i++) {
            slabs->heights[slabs->height_count++] = (double)(i - bound + (i >= bound));
        }
        return ok;
    }
    phl_sweep_share share =
        phl_share_sweeps(&slabs->sweeps, survey->comm->rank, survey->comm->size);
    bool ok = true;
    for (int64_t first = share.first, end;
         ok && first < share.end && !phl_height_set_is_full(&survey->heights); first = end) {
        for (end = first + 1; phl_next_cut(&slabs->sweeps, PHL_LOOK_DOWN, end) != end;) {
            end++;
        }
        phl_field field;
        ok = phl_may_continue(0, error) &&
             phl_read_slab(slabs, (phl_slice_range){first, end - first}, &field, error);
        if (ok) {
            phl_height_set_add(&survey->heights, &field);
        }
    }
    return ok && finish_heights(survey, error);
}

static bool prepare_distances(phl_survey *survey, const char *scratch_folder, phl_error *error) {
    phl_slab_loader *slabs = survey->slabs;
    phl_phase_reader reader = phl_slab_phases(slabs);
    if (!choose_rule(slabs, error)) {
        return false;
    }
    bool ok =
        slabs->field_source == PHL_FROM_FILE
            ? phl_write_distances(&slabs->file, survey->comm, scratch_folder, &slabs->source.whole,
                                  &slabs->loaded.cubical, slabs->masked, &reader, error)
            : slabs->is_swept || do_tasks(survey, PHL_TASK_SWEEPS, error);
    return ok && (slabs->is_surveyed || !phl_needs_heights(&slabs->source.whole) ||
                  find_distance_heights(survey, error));
}

static bool open_decoders(phl_slab_loader *slabs, phl_error *error) {
    const phl_loader *loader = &slabs->loader;
    bool ok = true;
    for (int i = 1; ok && i < slabs->source.decoder_count; i++) {
        phl_scan scan = {0};
        ok = phl_scan_reopen(loader->config->settings, loader->source, loader->cache_budget, &scan,
                             error);
        slabs->source.decoders[i] = scan.parts[PHL_SCAN];
        scan.parts[PHL_SCAN] = NULL;
        phl_scan_close(&scan);
    }
    return ok;
}

bool phl_slab_survey(phl_slab_loader *slabs, const phl_comm *comm, const char *scratch_folder,
                     phl_error *error) {
    phl_survey *survey;
    if (!PHL_NEW_ZEROED(survey, 1, error)) {
        return false;
    }
    survey->slabs = slabs;
    survey->comm = comm;
    bool ok = open_decoders(slabs, error) &&
              phl_height_set_create(&survey->heights, slabs->field.grid.type, error) &&
              (slabs->is_surveyed || survey_values(survey, error)) &&
              (slabs->field_source == PHL_FROM_GREYS || slabs->loaded.profile.one_phase ||
               prepare_distances(survey, scratch_folder, error));
    if (ok && !slabs->is_surveyed) {
        phl_finish_loading(slabs->loader.config, survey->totals.inside, &slabs->loaded);
        slabs->is_surveyed = true;
    }
    phl_drop_slab(slabs);
    phl_grey_passes_free(survey->greys);
    phl_histogram_free(survey->histogram);
    free(survey->heights.keys);
    free(survey);
    return ok;
}

bool phl_slab_measure(phl_slab_loader *slabs, const phl_comm *comm, phl_scan_values *values,
                      phl_error *error) {
    slabs->measures = true;
    bool ok = phl_slab_survey(slabs, comm, NULL, error);
    *values = slabs->values;
    return ok;
}
