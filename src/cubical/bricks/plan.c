#include "cubical/bricks/plan.h"

#include "base/sort.h"
#include "cubical/filtration/ranking.h"
#include "cubical/values.h"

enum { DISTANCE_EDGE = 64, GREY_EDGE = 32, IMAGE_EDGE = 128, VERTEX_BITS = 62 - PHL_CELL_BITS };

static phl_lattice_axis lattice_axis(const phl_padded_grid *whole, int axis) {
    return (phl_lattice_axis){.size = whole->size[axis] - 2,
                              .margin = whole->margin[axis] - 1,
                              .grid_size = whole->grid_size[axis],
                              .grid_stride = whole->grid_stride[axis],
                              .periodic = whole->periodic[axis],
                              .has_shell = whole->dual && !whole->periodic[axis]};
}

/* The padded grid drops axes of one voxel. The grid's last, if it is kept, stays the last. */
static bool lay_out_axes(phl_brick_plan *plan, const phl_cubical_options *options,
                         phl_error *error) {
    const phl_padded_grid *whole = &plan->whole;
    int last = plan->grid.dimension - 1, kept = whole->grid_dimension;
    bool keeps_last = plan->grid.size[last] > 1 || options->periodic[last] ||
                      (options->through && options->through_axis == last);
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        plan->axes[axis] = axis < kept - keeps_last ? lattice_axis(whole, axis)
                           : axis == 2 && keeps_last
                               ? lattice_axis(whole, kept - 1)
                               : (phl_lattice_axis){.size = 1, .grid_size = 1};
    }
    int shift = 0;
    for (phl_lattice_axis *axis = plan->axes; axis < plan->axes + PHL_BRICK_AXES; axis++) {
        int64_t cells = axis->size - !axis->periodic;
        int bits = 64 - __builtin_clzll((uint64_t)axis->size);
        /* No brick may be its own neighbour. */
        axis->bricks = PHL_MAX((cells + plan->edge - 1) / plan->edge, 1 + axis->periodic);
        axis->shift = shift;
        axis->mask = (int64_t)((1ULL << bits) - 1);
        shift += bits;
    }
    return shift <= VERTEX_BITS ||
           PHL_FAIL(error, PHL_BAD_INPUT, "the grid has too many voxels to be numbered");
}

static uint64_t digest_of(const phl_brick_plan *plan) {
    uint64_t digest = phl_hash_double(0, plan->degrees);
    digest = phl_hash_double(digest, plan->whole.dual ? -plan->scale.sign : 2 * plan->scale.sign);
    for (const phl_lattice_axis *axis = plan->axes; axis < plan->axes + PHL_BRICK_AXES; axis++) {
        const int64_t numbers[] = {axis->size, axis->margin, axis->bricks, axis->periodic};
        for (int i = 0; i < PHL_LENGTH(numbers); i++) {
            digest = phl_hash_double(digest, (double)numbers[i]);
        }
    }
    for (int level = 0; level < plan->level_count; level++) {
        digest = phl_hash_double(digest, plan->level_heights[level]);
    }
    return digest;
}

static bool check_request(const phl_brick_request *request, phl_field *scale, phl_error *error) {
    phl_cubical_options options = request->options;
    bool distances = options.filtration == PHL_SIGNED_DISTANCE;
    options.filtration = distances ? PHL_SUBLEVEL : options.filtration;
    options.mask = NULL;
    if (!phl_field_create(scale, &request->grid, &options, error)) {
        return false;
    }
    scale->grid.values = NULL;
    scale->squared = distances && options.metric == PHL_EUCLIDEAN;
    scale->unit = request->unit != 0 ? request->unit : 1;
    if (request->grid.dimension > PHL_BRICK_AXES) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "a grid of four axes cannot be cut into bricks");
    }
    return request->edge == 0 ||
           (request->edge >= PHL_LEAST_BRICK_EDGE && request->edge <= PHL_MOST_BRICK_EDGE) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "the edge of a brick must be from %d to %d, not %d",
                    PHL_LEAST_BRICK_EDGE, PHL_MOST_BRICK_EDGE, request->edge);
}

bool phl_brick_plan_create(const phl_brick_request *request, phl_brick_plan **created,
                           phl_error *error) {
    phl_field scale;
    phl_brick_plan *plan = *created = NULL;
    if (!check_request(request, &scale, error) || !PHL_NEW(plan, 1, error)) {
        return false;
    }
    *plan = (phl_brick_plan){.grid = scale.grid,
                             .whole = phl_padded_grid_plan(&request->grid, &request->options),
                             .scale = scale,
                             .distances = request->options.filtration == PHL_SIGNED_DISTANCE,
                             .min_lifetime = request->min_lifetime,
                             .degrees = request->options.degrees};
    bool volume = plan->whole.dimension == 3;
    int fastest = !volume ? IMAGE_EDGE : plan->distances ? DISTANCE_EDGE : GREY_EDGE;
    plan->edge = request->edge != 0 ? request->edge : fastest;
    plan->needs = phl_volume_needs(&plan->whole, phl_padded_degrees(&plan->whole, plan->degrees));
    if (!lay_out_axes(plan, &request->options, error) ||
        (volume && request->heights != NULL &&
         !phl_list_levels(request->heights, request->height_count, plan->whole.dual,
                          &plan->level_heights, &plan->level_count, error))) {
        phl_brick_plan_free(plan);
        return false;
    }
    plan->digest = digest_of(plan);
    *created = plan;
    return true;
}

void phl_brick_plan_free(phl_brick_plan *plan) {
    if (plan != NULL) {
        free(plan->level_heights);
        free(plan);
    }
}

int phl_brick_edge(const phl_brick_plan *plan) {
    return plan->edge;
}

int64_t phl_slab_count(const phl_brick_plan *plan) {
    return plan->axes[2].bricks;
}

phl_brick_box phl_whole_box(const phl_brick_plan *plan) {
    const phl_lattice_axis *axes = plan->axes;
    return (phl_brick_box){.high = {axes[0].bricks, axes[1].bricks, axes[2].bricks}};
}

phl_brick_box phl_slab_box(const phl_brick_plan *plan, int64_t slab) {
    phl_brick_box box = phl_whole_box(plan);
    box.low[2] = slab;
    box.high[2] = slab + 1;
    return box;
}

phl_slice_range phl_box_slices(const phl_brick_plan *plan, phl_brick_box box) {
    const phl_lattice_axis *axis = &plan->axes[2];
    int64_t depth = phl_grid_slices(&plan->grid);
    int64_t first = phl_brick_start(axis, box.low[2]) - 1 - axis->margin;
    int64_t last = phl_brick_start(axis, box.high[2]) + 1 - axis->margin;
    if (axis->periodic) {
        return (phl_slice_range){(first + depth) % depth, PHL_MIN(last - first + 1, depth)};
    }
    first = PHL_MIN(PHL_MAX(first, 0), depth - 1);
    last = PHL_MIN(PHL_MAX(last, 0), depth - 1);
    return (phl_slice_range){first, last - first + 1};
}

unsigned phl_box_cuts(const phl_brick_plan *plan, phl_brick_box box) {
    unsigned cuts = 0;
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        unsigned inner = (box.low[axis] > 0) | (box.high[axis] < plan->axes[axis].bricks) << 1;
        cuts |= (plan->axes[axis].periodic && inner != 0 ? 3 : inner) << 2 * axis;
    }
    return cuts;
}

bool phl_is_box(const phl_brick_plan *plan, phl_brick_box box) {
    bool valid = true;
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        valid &= 0 <= box.low[axis] && box.low[axis] < box.high[axis] &&
                 box.high[axis] <= plan->axes[axis].bricks;
    }
    return valid;
}
