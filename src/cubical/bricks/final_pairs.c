/* The order of the pairs is the one in which the whole grid's pairing lists them: by the vertex of
 * the maximum in the highest degree, and otherwise by that of the birth, both before the dual is
 * undone. Essential classes come last in the highest degree and in the dual. */
#include "cubical/bricks/final_pairs.h"

#include "cubical/filtration/keys.h"
#include "cubical/pairing/pairs.h"

static const int64_t comes_last = INT64_C(1) << 62;

static bool is_highest(const phl_brick_plan *plan, int degree) {
    return degree == plan->whole.dimension - 1;
}

static double height_of(const phl_brick_plan *plan, uint64_t key) {
    double height =
        plan->level_count > 0 ? plan->level_heights[key >> PHL_TIE_BITS] : phl_key_double(key);
    return plan->whole.dual ? -height : height;
}

static bool flush_degree(phl_pair_buffer *buffer, int degree, phl_error *error) {
    const phl_pair_sink *sink = &buffer->work->sink;
    int count = buffer->counts[degree];
    buffer->counts[degree] = 0;
    if (buffer->lock != NULL) {
        pthread_mutex_lock(buffer->lock);
    }
    bool ok = count == 0 || sink->take(sink->context, degree, buffer->pairs[degree], count, error);
    if (buffer->lock != NULL) {
        pthread_mutex_unlock(buffer->lock);
    }
    return ok;
}

bool phl_add_final_pair(phl_pair_buffer *buffer, int degree, phl_keyed birth, phl_keyed death,
                        phl_error *error) {
    const phl_brick_plan *plan = buffer->work->plan;
    bool essential = death.item == PHL_NO_CELL, dual = plan->whole.dual;
    bool swapped = dual && !essential, highest = is_highest(plan, degree);
    int target = phl_grid_degree(&plan->whole, degree, essential);
    double start = height_of(plan, swapped ? death.key : birth.key);
    double end = essential ? INFINITY : height_of(plan, swapped ? birth.key : death.key);
    phl_ordered_pair pair = {phl_field_value(&plan->scale, start),
                             phl_field_value(&plan->scale, end), birth.item >> PHL_CELL_BITS,
                             death.item >> PHL_CELL_BITS};
    if (!phl_is_wanted(plan->degrees, target) || pair.birth == pair.death ||
        fabs(pair.death - pair.birth) < plan->min_lifetime) {
        return true;
    }
    if (essential) {
        pair.major |= dual || highest ? comes_last : 0;
    } else if (highest) {
        pair = (phl_ordered_pair){pair.birth, pair.death, pair.minor, pair.major};
    }
    buffer->pairs[target][buffer->counts[target]++] = pair;
    return buffer->counts[target] < PHL_PAIR_BATCH || flush_degree(buffer, target, error);
}

bool phl_flush_pairs(phl_pair_buffer *buffer, phl_error *error) {
    bool ok = true;
    for (int degree = 0; ok && degree <= PHL_BRICK_AXES; degree++) {
        ok = flush_degree(buffer, degree, error);
    }
    return ok;
}

static int64_t voxel_at(const phl_brick_plan *plan, int64_t vertex) {
    int64_t voxel = 0;
    for (const phl_lattice_axis *axis = plan->axes; axis < plan->axes + PHL_BRICK_AXES; axis++) {
        int64_t along = phl_lattice_coordinate(axis, vertex) - axis->margin;
        if (along < 0 || along >= axis->grid_size) {
            return PHL_NO_CELL;
        }
        voxel += along * axis->grid_stride;
    }
    return voxel;
}

phl_pair phl_locate_pair(const phl_brick_plan *plan, int degree, phl_ordered_pair pair) {
    bool essential = pair.minor == PHL_NO_CELL;
    bool highest = is_highest(plan, phl_grid_degree(&plan->whole, degree, false));
    bool swapped = !essential && highest != plan->whole.dual;
    bool dies = plan->scale.sign * pair.death != INFINITY;
    return (phl_pair){pair.birth, pair.death, voxel_at(plan, swapped ? pair.minor : pair.major),
                      dies ? voxel_at(plan, swapped ? pair.major : pair.minor) : PHL_NO_CELL};
}
