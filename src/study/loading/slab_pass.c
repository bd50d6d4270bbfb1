#include "study/loading/slab_pass.h"

#include "base/memory.h"
#include "cubical/segment_parts.h"
#include "runtime/stop.h"
#include "study/loading/steps.h"

enum { OF_FOREGROUND = PHL_TASK_PHASES | PHL_TASK_SWEEPS };
enum { OF_FILTERED = PHL_TASK_RANGE | PHL_TASK_OTSU | PHL_TASK_HEIGHTS | OF_FOREGROUND };

typedef struct pass {
    phl_survey *survey;
    phl_slab_loader *slabs;
    unsigned tasks;
    phl_sweep_share share;
    phl_pass_totals own;
} pass;

/* Some slices of the share, in a window that may hold more. */
typedef struct step {
    phl_slices slices;
    int64_t first, count;
    int64_t after; /* further slices that are valid in the window */
    const uint8_t *mask;
} step;

static bool add_stored(pass *work, const step *at, phl_error *error) {
    const phl_grid *window = &at->slices.stored;
    int64_t columns = phl_slice_voxels(window);
    int64_t voxels = at->count * columns;
    phl_grid stored = phl_slices_of(window, at->first - at->slices.first, at->count);
    if (work->tasks & PHL_TASK_STORED) {
        int64_t inside = at->mask == NULL ? voxels : 0;
        for (int64_t voxel = 0; at->mask != NULL && voxel < voxels; voxel++) {
            inside += at->mask[voxel];
        }
        work->own.inside += inside;
        phl_add_first_values(&work->own.stored, &stored, at->mask);
        if (work->slabs->source.has_filter) {
            phl_filter_probes_add(&work->survey->filter_probes, &stored, at->mask,
                                  at->first * columns);
        }
    }
    stored.size[stored.dimension - 1] += at->after;
    return !(work->tasks & PHL_TASK_GREYS) ||
           phl_grey_passes_add(work->survey->greys, &stored, at->mask, at->first * columns, voxels,
                               error);
}

/* Of the first slice of a volume, or of an image, whose last row comes in another step. */
static bool has_other_corners(const pass *work, const step *at, const phl_grid *values) {
    const phl_grid *whole = &work->slabs->source.whole;
    int64_t width = whole->size[0];
    int64_t area = width * whole->size[1];
    int64_t corners[] = {0, width - 1, area - width, area - 1};
    bool found = whole->size[1] == 1;
    for (int i = 0; i < PHL_LENGTH(corners); i++) {
        int64_t voxel = corners[i] - at->first * phl_slice_voxels(whole);
        found |= voxel >= 0 && voxel < phl_grid_voxel_count(values) &&
                 ((at->mask != NULL && !at->mask[voxel]) ||
                  phl_grid_value(values, voxel) != work->slabs->values.range.lowest);
    }
    return found;
}

static void add_filtered(pass *work, const step *at) {
    phl_survey *survey = work->survey;
    phl_grid values = phl_values_at(&at->slices, at->first, at->count);
    if (work->tasks & PHL_TASK_RANGE) {
        phl_value_range_add(&work->own.range, &values, at->mask);
    }
    if (work->tasks & PHL_TASK_OTSU) {
        phl_histogram_add(survey->histogram, &values, at->mask);
        survey->probe.seen = at->first * phl_slice_voxels(&values);
        phl_probe_add(&survey->probe, &values, at->mask);
        work->own.has_other_corners |= has_other_corners(work, at, &values);
    }
    if (work->tasks & PHL_TASK_HEIGHTS) {
        phl_field field = work->slabs->field;
        field.grid = values;
        field.mask = at->mask;
        phl_height_set_add(&survey->heights, &field);
    }
    if (work->tasks & PHL_TASK_PHASES && work->slabs->source.has_filter) {
        phl_add_first_values(&work->own.filtered, &values, at->mask);
    }
}

static bool counts_configurations(const pass *work) {
    return work->tasks & PHL_TASK_PHASES && work->slabs->loader.describes;
}

static bool add_foreground(pass *work, const step *at, phl_error *error) {
    const phl_slab_loader *slabs = work->slabs;
    int64_t next = counts_configurations(work) && at->after > 0;
    phl_grid values = phl_values_at(&at->slices, at->first, at->count + next);
    phl_grid foreground;
    phl_cubical_options options = slabs->loaded.cubical;
    options.mask = at->mask;
    int64_t ones;
    bool ok = phl_segment(&values, at->mask, &slabs->rule, &foreground, &ones, error) &&
              (!counts_configurations(work) ||
               phl_count_slices(&foreground, &options, at->count, &work->own.minkowski, error));
    const uint8_t *chosen = foreground.values;
    if (ok && work->tasks & PHL_TASK_PHASES) {
        int64_t end = phl_grid_voxel_count(&values);
        for (int64_t voxel = at->count * phl_slice_voxels(&values); voxel < end; voxel++) {
            ones -= chosen[voxel];
        }
        work->own.foreground += ones;
    }
    if (ok && work->tasks & PHL_TASK_SWEEPS) {
        phl_sweep_slices(&slabs->sweeps, work->share, at->first, at->count,
                         (phl_sides){.foreground = chosen, .mask = at->mask},
                         slabs->loader.threads);
    }
    phl_grid_free(&foreground);
    return ok;
}

static bool take_step(pass *work, int64_t first, int64_t count, phl_error *error) {
    const phl_slice_source *source = &work->slabs->source;
    int64_t columns = phl_slice_voxels(&source->whole);
    int64_t overlap = work->tasks & PHL_TASK_GREYS ? phl_grey_overlap(&source->whole) : 0;
    int64_t left = phl_grid_slices(&source->whole) - first - count;
    step at = {.first = first, .count = count};
    at.after = PHL_MIN((overlap + columns - 1) / columns, left);
    if (counts_configurations(work) && (left > 0 || source->periodic)) {
        at.after = PHL_MAX(at.after, 1);
    }
    bool ok =
        phl_may_continue(0, error) &&
        phl_read_slices(source, first, count + at.after, work->tasks & OF_FILTERED,
                        work->tasks & PHL_TASK_STORED ? &work->own.mask : NULL, &at.slices, error);
    if (ok) {
        at.mask = phl_mask_at(&at.slices, first);
        add_filtered(work, &at);
    }
    ok = ok && add_stored(work, &at, error) &&
         (!(work->tasks & OF_FOREGROUND) || add_foreground(work, &at, error));
    phl_slices_free(&at.slices);
    return ok;
}

static bool take_steps(pass *work, int64_t first, int64_t end, phl_error *error) {
    bool ok = true;
    for (; ok && first < end; first += work->slabs->step) {
        if (work->tasks == PHL_TASK_HEIGHTS && phl_height_set_is_full(&work->survey->heights)) {
            break;
        }
        ok = take_step(work, first, PHL_MIN(work->slabs->step, end - first), error);
    }
    return ok;
}

static void add_totals(phl_pass_totals *totals, const phl_pass_totals *later) {
    totals->inside += later->inside;
    totals->foreground += later->foreground;
    phl_add_counts(&totals->minkowski, 1, &later->minkowski);
    phl_append_first_values(&totals->stored, &later->stored);
    phl_append_first_values(&totals->mask, &later->mask);
    phl_append_first_values(&totals->filtered, &later->filtered);
    phl_merge_ranges(&totals->range, &later->range);
    totals->has_other_corners |= later->has_other_corners;
}

bool phl_run_pass(phl_survey *survey, unsigned tasks, phl_error *error) {
    const phl_comm *comm = survey->comm;
    const phl_sweeps *sweeps = &survey->slabs->sweeps;
    pass work = {survey, survey->slabs, tasks,
                 .share = phl_share_sweeps(sweeps, comm->rank, comm->size)};
    bool ok = take_steps(&work, work.share.first, work.share.end, error);
    work.tasks &= PHL_TASK_SWEEPS;
    ok = ok && (work.tasks == 0 || take_steps(&work, work.share.end, work.share.reach, error));
    phl_buffer shares = {0};
    phl_buffer_append(&shares, &work.own, sizeof work.own);
    ok = ok && phl_comm_allgather(comm, &shares, error);
    for (int rank = 0; ok && rank < comm->size; rank++) {
        memcpy(&work.own, shares.bytes + rank * sizeof work.own, sizeof work.own);
        add_totals(&survey->totals, &work.own);
    }
    phl_buffer_free(&shares);
    return ok;
}

static bool add_targets(const phl_slab_loader *slabs, int64_t first, int64_t end, long double *sum,
                        phl_error *error) {
    bool ok = true;
    for (; ok && first < end; first += slabs->step) {
        int64_t count = PHL_MIN(slabs->step, end - first);
        phl_grid mask = {0};
        phl_grid block = {0};
        ok = phl_may_continue(0, error) &&
             phl_read_mask(&slabs->source, first, count, &mask, NULL, error) &&
             phl_read_part(&slabs->source, PHL_TARGET_VOLUME, first, count, mask.values, &block,
                           error);
        *sum = ok ? phl_add_targets(*sum, &block, mask.values) : 0;
        phl_grid_free(&mask);
        phl_grid_free(&block);
    }
    return ok;
}

/* Sums of small integers are exact, so the ranks can share them. Others depend on the order. */
bool phl_average_target(phl_slab_loader *slabs, const phl_comm *comm, int64_t inside,
                        phl_error *error) {
    phl_type type = phl_volume_describe(slabs->loader.scan.parts[PHL_TARGET_VOLUME])->layout.type;
    int64_t slices = phl_grid_slices(&slabs->source.whole);
    long double sum = 0;
    if (phl_type_size(type) <= 2) {
        bool ok = add_targets(slabs, phl_share_start(slices, comm->rank, comm->size),
                              phl_share_start(slices, comm->rank + 1, comm->size), &sum, error);
        int64_t whole = (int64_t)sum;
        if (!ok || !phl_comm_allreduce(comm, &whole, 1, PHL_SUM_INTEGERS, error)) {
            return false;
        }
        sum = whole;
    } else if (comm->rank == 0 && !add_targets(slabs, 0, slices, &sum, error)) {
        return false;
    }
    slabs->loaded.target_mean = inside > 0 ? (double)(sum / inside) : 0;
    return phl_comm_broadcast(comm, &slabs->loaded.target_mean, sizeof(double), error);
}
