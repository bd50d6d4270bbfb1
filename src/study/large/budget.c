#include "study/large/budget.h"

#include <math.h>

#include "base/memory.h"
#include "runtime/log.h"

/* From this many voxels on, sharing repays the start of the ranks, and bricks beat one whole. */
static const int64_t voxels_worth_sharing = (int64_t)1 << 24;
static const int64_t voxels_faster_in_bricks = (int64_t)1 << 27;

/* Smaller bricks defer so many pairs that only a lack of memory justifies them. */
enum { LEAST_FAST_EDGE = 32, LEAST_CHOSEN_EDGE = 8, SLABS_A_RANK = 4 };

/* Where the slabs of the fastest bricks take more, thinner ones are used. */
static const int64_t modest_memory = 1500000000;

/* The program itself, and its libraries' buffers. */
static const int64_t overhead = 20000000;

/* Measured on Berea sandstone, and on that scan with noise. */
static const double pairs_a_voxel_of_distances = 0.0025, pairs_a_voxel_of_greys = 0.3;
static const double bytes_a_stored_pair = 12;

static int64_t voxels_of(const phl_sample *sample) {
    return sample->size[0] * sample->size[1] * sample->size[2] * sample->size[3];
}

static bool is_grid_of_few_axes(const phl_catalogue *catalogue, int64_t sample) {
    const phl_sample *item = &catalogue->samples[sample];
    const phl_source_info *info = &catalogue->sources[item->source].info;
    return item->error == NULL && info->content == PHL_CONTENT_GRID &&
           info->layout.dimension <= PHL_BRICK_AXES;
}

bool phl_can_be_bricked(const phl_diagram_config *config, int64_t sample) {
    return phl_takes_grid(config->filtration) && phl_sample_error(config, sample) == NULL &&
           is_grid_of_few_axes(config->catalogue, sample);
}

bool phl_is_worth_sharing(const phl_catalogue *catalogue, const phl_settings *settings,
                          int64_t sample) {
    return is_grid_of_few_axes(catalogue, sample) &&
           (settings->brick > 0 || voxels_of(&catalogue->samples[sample]) >= voxels_worth_sharing);
}

bool phl_is_bricked(const phl_diagram_config *config, int64_t sample, int64_t needed,
                    int64_t granted, int ranks) {
    const phl_sample *item = &config->catalogue->samples[sample];
    bool is_thick = PHL_MIN(item->size[0], PHL_MIN(item->size[1], item->size[2])) >=
                    (int64_t)SLABS_A_RANK * LEAST_FAST_EDGE;
    return phl_can_be_bricked(config, sample) &&
           (config->settings->brick > 0 || needed > granted ||
            (is_thick && voxels_of(item) >= voxels_faster_in_bricks) ||
            (ranks > 1 && phl_is_worth_sharing(config->catalogue, config->settings, sample)));
}

static bool make_plan(const phl_large_task *task, phl_brick_request request, int edge,
                      phl_slab_layout *layout, phl_error *error) {
    request.min_lifetime = phl_min_lifetime(task->config->settings);
    request.edge = edge;
    phl_brick_plan_free(layout->plan);
    layout->plan = NULL;
    return phl_brick_plan_create(&request, &layout->plan, error) ||
           PHL_FAIL_IN(error, "%s", phl_slab_sample(layout->loader)->path);
}

static bool list_slabs(const phl_slab_layout *layout, phl_error *error) {
    int64_t count = phl_slab_count(layout->plan);
    phl_slice_range *ranges = NULL;
    bool ok = PHL_NEW(ranges, count, error);
    for (int64_t slab = 0; ok && slab < count; slab++) {
        ranges[slab] = phl_box_slices(layout->plan, phl_slab_box(layout->plan, slab));
    }
    ok = ok && phl_slab_loader_plan(layout->loader, ranges, count, error);
    free(ranges);
    return ok;
}

/* What the loader takes is certain, whereas the kernel's needs depend on the values. */
static int64_t certain_memory(const phl_slab_layout *layout) {
    const phl_slab_costs *loader = &layout->loader_costs;
    return loader->held + PHL_MAX(loader->survey, loader->reading);
}

static void estimate(const phl_large_task *task, phl_slab_layout *layout) {
    const phl_slab_costs *loader = &layout->loader_costs;
    int64_t slabs = phl_slab_count(layout->plan);
    phl_brick_box box = phl_slab_box(layout->plan, slabs / 2);
    int64_t remainder = phl_remainder_memory(layout->plan, box);
    int64_t reducing = loader->slab + phl_box_memory(layout->plan, box, layout->threads);
    int64_t slab = remainder + PHL_MAX(loader->reading, reducing);
    int64_t steps = PHL_MAX(loader->survey, PHL_MAX(slab, phl_merge_memory(2 * remainder)));
    double pairs =
        (double)voxels_of(&task->config->catalogue->samples[task->sample]) *
        (task->config->filtration->segments ? pairs_a_voxel_of_distances : pairs_a_voxel_of_greys);
    int64_t waiting = PHL_MIN(phl_run_writer_memory(&layout->writer),
                              (int64_t)pairs * 2 * (int64_t)sizeof(phl_ordered_pair));
    layout->costs = (phl_large_costs){.memory = PHL_MIN(overhead, task->memory / 8) + loader->held +
                                                waiting + steps,
                                      .disk = loader->held + loader->scratch + slabs * remainder +
                                              (int64_t)(pairs * bytes_a_stored_pair),
                                      .pairs = (int64_t)pairs,
                                      .slabs = slabs,
                                      .edge = phl_brick_edge(layout->plan)};
}

bool phl_slab_layout_create(const phl_large_task *task, int edge, phl_slab_layout *layout,
                            phl_error *error) {
    *layout = (phl_slab_layout){0};
    phl_loader options = {
        .config = task->config, .threads = task->threads, .describes = task->describes};
    if (!phl_slab_loader_open(&options, task->sample, &layout->loader, error)) {
        return false;
    }
    const phl_loaded_sample *sample = phl_slab_sample(layout->loader);
    phl_brick_request request = {.grid = sample->grid, .options = sample->cubical};
    if (!make_plan(task, request, edge, layout, error) || !list_slabs(layout, error)) {
        return false;
    }
    layout->loader_costs = phl_slab_loader_costs(layout->loader);
    layout->threads = task->threads + 1;
    do {
        layout->threads--;
        layout->writer = phl_run_writer_within(task->memory / 16, layout->threads);
        estimate(task, layout);
    } while (layout->costs.memory > task->memory && layout->threads > 1);
    return true;
}

bool phl_slab_layout_complete(const phl_large_task *task, phl_slab_layout *layout,
                              phl_error *error) {
    phl_brick_request request = {0};
    phl_slab_fill_request(layout->loader, &request);
    return make_plan(task, request, layout->costs.edge, layout, error);
}

void phl_slab_layout_free(phl_slab_layout *layout) {
    phl_brick_plan_free(layout->plan);
    phl_slab_loader_close(layout->loader);
    *layout = (phl_slab_layout){0};
}

typedef struct candidate {
    phl_large_costs costs;
    int64_t certain_memory;
} candidate;

static bool try_edge(const phl_large_task *task, int edge, candidate *tried, phl_error *error) {
    phl_slab_layout layout;
    bool ok = phl_slab_layout_create(task, edge, &layout, error);
    *tried = (candidate){layout.costs, certain_memory(&layout)};
    phl_slab_layout_free(&layout);
    return ok;
}

static bool wants_smaller_bricks(const phl_large_task *task, phl_large_costs costs, int ranks) {
    bool lacks_slabs = ranks > 1 && costs.slabs < (int64_t)SLABS_A_RANK * ranks;
    return costs.memory > task->memory
               ? costs.edge > LEAST_CHOSEN_EDGE
               : costs.edge > LEAST_FAST_EDGE && (lacks_slabs || costs.memory > modest_memory);
}

/* Each edge is three quarters or two thirds of the last: 64, 48, 32, 24 and so on. */
static int next_edge(int edge) {
    return edge % 3 == 0 ? edge / 3 * 2 : edge * 3 / 4;
}

/* Thinner slabs need more sweeps, so the memory falls only down to some edge. */
static bool search_edges(const phl_large_task *task, int ranks, candidate *best, phl_error *error) {
    bool ok = try_edge(task, 0, best, error);
    for (candidate next = *best; ok && wants_smaller_bricks(task, next.costs, ranks);) {
        ok = try_edge(task, next_edge(next.costs.edge), &next, error);
        bool serves_ranks = next.costs.memory <= task->memory && ranks > 1 &&
                            best->costs.slabs < (int64_t)SLABS_A_RANK * ranks;
        if (ok && (serves_ranks || next.costs.memory < best->costs.memory)) {
            *best = next;
        }
    }
    return ok;
}

static bool choose(const phl_large_task *task, int earlier, int ranks, phl_large_costs *costs,
                   phl_error *error) {
    const phl_diagram_config *config = task->config;
    int given = (int)config->settings->brick;
    candidate best = {0};
    bool ok =
        (given == 0 && earlier == 0) || try_edge(task, given > 0 ? given : earlier, &best, error);
    if (ok && given == 0 && (earlier == 0 || best.certain_memory > task->memory)) {
        ok = search_edges(task, ranks, &best, error);
    }
    *costs = best.costs;
    return ok && (best.certain_memory <= task->memory ||
                  PHL_FAIL(error, PHL_NO_MEMORY,
                           "%s: even in bricks of %d it needs about %s of memory, but a rank has "
                           "%s; %s, or crop it",
                           config->catalogue->samples[task->sample].id, costs->edge,
                           phl_format_bytes((double)costs->memory).text,
                           phl_format_bytes((double)task->memory).text,
                           given > 0 ? "leave brick out, give each rank more memory"
                                     : "give each rank more memory"));
}

bool phl_choose_edge(const phl_large_task *task, int earlier, int ranks, int *edge,
                     phl_error *error) {
    phl_large_costs costs;
    bool ok = choose(task, earlier, ranks, &costs, error);
    *edge = costs.edge;
    return ok;
}

bool phl_estimate_large(const phl_large_task *task, phl_large_costs *costs, phl_error *error) {
    return choose(task, 0, 1, costs, error);
}
