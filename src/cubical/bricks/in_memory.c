#include "cubical/bricks/in_memory.h"

#include <string.h>

#include "cubical/bricks/plan.h"
#include "cubical/filtration/ranking.h"
#include "cubical/pairing/pairs.h"

enum { LEAST_GREY_VOXELS = 1 << 21, LEAST_DISTANCE_VOXELS = 1 << 22, LEAST_THICKNESS = 32 };

/* The diagram's own lists hold the ordered pairs until those are located. */
_Static_assert(sizeof(phl_ordered_pair) == sizeof(phl_pair), "pairs are converted in place");

/* Bricks gain in degree 1, once the whole no longer fits the cache. In a thin volume they have too
 * much border. */
bool phl_bricks_are_faster(const phl_grid *grid, const phl_cubical_options *options) {
    bool distances = options->filtration == PHL_SIGNED_DISTANCE;
    if (grid->dimension != PHL_BRICK_AXES ||
        phl_grid_voxel_count(grid) < (distances ? LEAST_DISTANCE_VOXELS : LEAST_GREY_VOXELS)) {
        return false;
    }
    return PHL_MIN(grid->size[0], PHL_MIN(grid->size[1], grid->size[2])) >= LEAST_THICKNESS &&
           phl_is_wanted(options->degrees, 1);
}

int64_t phl_bricks_memory(const phl_grid *grid, const phl_cubical_options *options) {
    phl_brick_plan *plan;
    phl_error ignored;
    if (!phl_brick_plan_create(&(phl_brick_request){.grid = *grid, .options = *options}, &plan,
                               &ignored)) {
        return 0;
    }
    int64_t bytes = phl_box_memory(plan, phl_whole_box(plan), options->threads);
    phl_brick_plan_free(plan);
    return bytes;
}

static bool make_plan(const phl_field *field, const phl_cubical_options *options,
                      phl_brick_plan **plan, phl_error *error) {
    phl_padded_grid rising = phl_padded_grid_plan(&field->grid, &(phl_cubical_options){0});
    rising.threads = field->threads;
    int count = 0;
    bool ok = phl_find_levels(&rising, field, &count, error);
    phl_brick_request request = {.grid = field->grid,
                                 .options = *options,
                                 .heights = rising.level_heights,
                                 .height_count = count,
                                 .unit = field->unit};
    ok = ok && phl_brick_plan_create(&request, plan, error);
    phl_padded_grid_free(&rising);
    return ok;
}

static bool keep_pairs(void *context, int degree, const phl_ordered_pair *fresh, int64_t count,
                       phl_error *error) {
    phl_pairs *pairs = &((phl_diagram *)context)->degree[degree];
    if (!PHL_RESERVE(pairs->items, pairs->capacity, pairs->count + count, error)) {
        return false;
    }
    memcpy(pairs->items + pairs->count, fresh, (size_t)count * sizeof *fresh);
    pairs->count += count;
    return true;
}

static bool locate_pairs(const phl_brick_work *work, int degree, const phl_pairs *pairs,
                         phl_error *error) {
    if (!phl_sort_ordered_pairs_on((phl_ordered_pair *)pairs->items, pairs->count, work->threads,
                                   error)) {
        return false;
    }
#pragma omp parallel for num_threads(work->threads)
    for (int64_t i = 0; i < pairs->count; i++) {
        phl_ordered_pair pair;
        memcpy(&pair, &pairs->items[i], sizeof pair);
        pairs->items[i] = phl_locate_pair(work->plan, degree, pair);
    }
    return true;
}

bool phl_pair_by_bricks(phl_field *field, const phl_cubical_options *options, phl_diagram *diagram,
                        phl_error *error) {
    phl_brick_plan *plan;
    if (!make_plan(field, options, &plan, error)) {
        return false;
    }
    phl_brick_work work = {.plan = plan, .sink = {keep_pairs, diagram}, .threads = field->threads};
    phl_remainder whole;
    bool ok = phl_reduce_box(&work, phl_whole_box(plan), field, 0, &whole, error) &&
              phl_finish_remainder(&work, whole, error);
    phl_field_release(field);
    for (int degree = 0; ok && degree <= PHL_BRICK_AXES; degree++) {
        ok = locate_pairs(&work, degree, &diagram->degree[degree], error);
    }
    phl_remainder_free(&whole);
    phl_brick_plan_free(plan);
    return ok;
}
