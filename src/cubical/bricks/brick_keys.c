#include "cubical/bricks/brick_keys.h"

#include "base/memory.h"
#include "cubical/filtration/keys.h"
#include "cubical/values.h"

enum { NO_LEVEL = UINT16_MAX, HASH_BITS = 18, MOST_LAYERS = PHL_MOST_BRICK_EDGE + 3 };

/* What a layer holds, if not voxels. Where layers cross, the lower number prevails. */
enum { SHELL = -2, PLATE = -1 };

_Static_assert((int)MOST_LAYERS <= (int)PHL_RUN, "a brick's row fits the buffer of a run");

static bool is_narrow(const phl_field *slices) {
    return phl_type_size(slices->grid.type) <= sizeof(uint16_t);
}

static inline uint64_t slot_of(double height) {
    uint64_t bits = phl_double_bits(height);
    return (bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL >> (64 - HASH_BITS);
}

/* The slot that holds a height's level, or the empty one where it would. */
static inline uint16_t *hashed_level(const phl_brick_source *source, double height) {
    uint16_t *levels = source->levels;
    uint64_t slot = slot_of(height);
    while (levels[slot] != NO_LEVEL && source->plan->level_heights[levels[slot]] != height) {
        slot = (slot + 1) % (1 << HASH_BITS);
    }
    return &levels[slot];
}

static bool index_levels(phl_brick_source *source, phl_error *error) {
    const phl_brick_plan *plan = source->plan;
    phl_type type = source->slices.grid.type;
    bool narrow = is_narrow(&source->slices);
    int64_t slots = INT64_C(1) << (narrow ? 8 * phl_type_size(type) : HASH_BITS);
    if (!PHL_NEW(source->levels, slots, error)) {
        return false;
    }
    memset(source->levels, 0xFF, (size_t)slots * sizeof *source->levels);
    int64_t least = type == PHL_INT8 || type == PHL_INT16 ? -slots / 2 : 0;
    for (int level = 0; level < plan->level_count; level++) {
        double height = plan->level_heights[level];
        double value = (plan->whole.dual ? -height : height) * source->slices.sign;
        if (!narrow) {
            *hashed_level(source, height) = (uint16_t)level;
        } else if (value >= (double)least && value < (double)(least + slots) &&
                   value == floor(value)) {
            source->levels[(int64_t)value & (slots - 1)] = (uint16_t)level;
        }
    }
    return true;
}

static int64_t place_of_slice(const phl_brick_source *source, int64_t slice) {
    int64_t depth = phl_grid_slices(&source->plan->grid);
    return ((slice - source->first_slice) % depth + depth) % depth;
}

static bool check_slice(const phl_brick_source *source, int64_t slice, phl_error *error) {
    const phl_grid *whole = &source->plan->grid;
    const phl_field *slices = &source->slices;
    int64_t area = phl_slice_voxels(whole);
    int64_t first = place_of_slice(source, slice) * area;
    if (first + area > phl_grid_voxel_count(&slices->grid)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "the bricks lack slice %lld", (long long)slice);
    }
    int64_t nan = phl_first_nan(&slices->grid, slices->mask, first, first + area, 1) - first;
    return nan == area || phl_fail_at_nan(whole, slice * area + nan, error);
}

bool phl_brick_source_create(phl_brick_source *source, const phl_brick_plan *plan,
                             phl_brick_box box, const phl_field *slices, int64_t first_slice,
                             phl_error *error) {
    *source = (phl_brick_source){.plan = plan, .slices = *slices, .first_slice = first_slice};
    source->slices.simd = plan->scale.simd;
    phl_slice_range range = phl_box_slices(plan, box);
    for (int64_t slice = range.first; slice < range.first + range.count; slice++) {
        if (!check_slice(source, slice % phl_grid_slices(&plan->grid), error)) {
            return false;
        }
    }
    return plan->level_count == 0 || index_levels(source, error);
}

int64_t phl_most_brick_vertices(const phl_brick_plan *plan) {
    int64_t count = 1;
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        count *= phl_brick_start(&plan->axes[axis], 1) + 3;
    }
    return count;
}

/* Where the layers of a brick and its border come from: their part of a voxel's index in the
 * slices, or PLATE or SHELL. The border repeats the last layer where the lattice ends. */
typedef struct brick_layers {
    int64_t voxel_parts[PHL_BRICK_AXES][MOST_LAYERS];
    int run_ends[MOST_LAYERS]; /* along x, where each layer's run of consecutive voxels ends */
    bool wraps[PHL_BRICK_AXES];
} brick_layers;

static void lay_out_axis(phl_brick *brick, const phl_brick_source *source, int64_t place, int index,
                         brick_layers *layers) {
    const phl_lattice_axis *axis = &source->plan->axes[index];
    int64_t low = phl_brick_start(axis, place), high = phl_brick_start(axis, place + 1);
    phl_padded_grid *padded = &brick->padded;
    padded->size[index] = high - low + 3;
    padded->stride[index] = padded->count;
    padded->inverse_stride[index] = 1 / (double)padded->count;
    padded->count *= padded->size[index];
    layers->wraps[index] = high == axis->size;
    for (int64_t i = 0; i < padded->size[index]; i++) {
        int64_t layer = axis->periodic ? (low - 1 + i + axis->size) % axis->size
                                       : PHL_MIN(PHL_MAX(low - 1 + i, 0), axis->size - 1);
        int64_t along = layer - axis->margin;
        bool in_shell = axis->has_shell && (layer == 0 || layer == axis->size - 1);
        brick->vertex_parts[index][i] = layer << axis->shift;
        layers->voxel_parts[index][i] =
            in_shell ? SHELL
            : along < 0 || along >= axis->grid_size
                ? PLATE
                : axis->grid_stride * (index == 2 ? place_of_slice(source, along) : along);
    }
}

static void lay_out(phl_brick *brick, const phl_brick_source *source, phl_brick_box box,
                    brick_layers *layers) {
    phl_padded_grid *padded = &brick->padded;
    padded->dimension = PHL_BRICK_AXES;
    padded->simd = source->slices.simd;
    padded->threads = 1;
    padded->count = 1;
    brick->cuts = phl_box_cuts(source->plan, box);
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        lay_out_axis(brick, source, box.low[axis], axis, layers);
    }
    const int64_t *parts = layers->voxel_parts[0];
    for (int x = (int)padded->size[0] - 1; x >= 0; x--) {
        bool goes_on = x + 1 < padded->size[0] && parts[x] >= 0 && parts[x + 1] == parts[x] + 1;
        layers->run_ends[x] = goes_on ? layers->run_ends[x + 1] : x + 1;
    }
}

static void read_heights(const phl_brick_source *source, int64_t voxel, int count,
                         double *heights) {
    phl_read_ordered(&source->plan->whole, &source->slices,
                     (phl_run){.voxel = voxel, .count = count}, heights);
}

static inline void read_levels(const phl_brick_source *source, int64_t voxel, int count,
                               uint16_t *restrict levels) {
    const phl_field *slices = &source->slices;
    const uint16_t *table = source->levels;
    phl_type type = slices->grid.type;
    if (type == PHL_UINT8 || type == PHL_INT8) {
        for (int i = 0; i < count; i++) {
            levels[i] = table[((const uint8_t *)slices->grid.values)[voxel + i]];
        }
    } else if (type == PHL_UINT16 || type == PHL_INT16) {
        for (int i = 0; i < count; i++) {
            levels[i] = table[((const uint16_t *)slices->grid.values)[voxel + i]];
        }
    } else {
        double heights[PHL_RUN];
        read_heights(source, voxel, count, heights);
        for (int i = 0; i < count; i++) {
            levels[i] = *hashed_level(source, heights[i]);
        }
    }
    uint16_t masked = (uint16_t)(source->plan->whole.dual ? 0 : source->plan->level_count - 1);
    for (int i = 0; slices->mask != NULL && i < count; i++) {
        levels[i] = slices->mask[voxel + i] != 0 ? levels[i] : masked;
    }
}

/* Levels go to the states, and other keys to the lattice's. */
static inline void read_run(const phl_brick *brick, const phl_brick_source *source, int64_t vertex,
                            int64_t voxel, int count) {
    int level_count = source->plan->level_count;
    bool highest = voxel == PLATE && source->plan->whole.dual;
    if (level_count > 0 && voxel >= 0) {
        read_levels(source, voxel, count, brick->padded.states + vertex);
    } else if (level_count > 0) {
        for (int i = 0; i < count; i++) {
            brick->padded.states[vertex + i] = (uint16_t)(highest ? level_count - 1 : 0);
        }
    } else {
        double heights[PHL_RUN], beyond = highest ? INFINITY : -INFINITY;
        if (voxel >= 0) {
            read_heights(source, voxel, count, heights);
        }
        for (int i = 0; i < count; i++) {
            brick->lattice_keys[vertex + i] = phl_double_key(voxel >= 0 ? heights[i] : beyond);
        }
    }
}

static void read_vertices(const phl_brick *brick, const phl_brick_source *source,
                          const brick_layers *layers) {
    const int64_t *size = brick->padded.size;
    for (int64_t z = 0, row = 0; z < size[2]; z++) {
        for (int64_t y = 0; y < size[1]; y++, row += size[0]) {
            int64_t of_y = layers->voxel_parts[1][y], of_z = layers->voxel_parts[2][z];
            for (int x = 0; x < size[0]; x = layers->run_ends[x]) {
                int64_t of_x = layers->voxel_parts[0][x];
                int64_t least = PHL_MIN(of_x, PHL_MIN(of_y, of_z));
                read_run(brick, source, row + x, least < 0 ? least : of_x + of_y + of_z,
                         layers->run_ends[x] - x);
            }
        }
    }
}

static bool keys_from_levels(phl_padded_grid *padded, phl_error *error) {
    uint16_t highest = 0;
    for (int64_t vertex = 0; vertex < padded->count; vertex++) {
        highest |= padded->states[vertex] == NO_LEVEL;
    }
    if (highest != 0) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "the grid has a value that it did not have before");
    }
    padded->key_kind = PHL_LEVEL_KEYS;
    phl_break_ties(padded);
    return true;
}

/* Returns whether floats hold all the heights. */
static bool keys_from_floats(phl_brick *brick) {
    phl_padded_grid *padded = &brick->padded;
    int64_t losses = 0;
    for (int64_t vertex = 0; vertex < padded->count; vertex++) {
        double height = phl_key_double(brick->lattice_keys[vertex]);
        float rounded = (float)height;
        padded->keys[vertex] = phl_float_key(rounded);
        losses += rounded != height;
    }
    padded->key_kind = PHL_FLOAT_KEYS;
    return losses == 0;
}

/* The layer that comes at this place by the lattice's indices, where the last may wrap around. */
static int64_t layer_in_order(const phl_brick *brick, const brick_layers *layers, int axis,
                              int64_t place) {
    return !layers->wraps[axis] ? place + 1 : place > 0 ? place : brick->padded.size[axis] - 2;
}

static bool keys_from_ranks(phl_brick *brick, const brick_layers *layers, phl_error *error) {
    phl_padded_grid *padded = &brick->padded;
    phl_keyed *order;
    if (!PHL_NEW(order, padded->count, error)) {
        return false;
    }
    int64_t count = 0;
    for (int64_t z = 0; z < padded->size[2] - 2; z++) {
        for (int64_t y = 0; y < padded->size[1] - 2; y++) {
            int64_t row = layer_in_order(brick, layers, 2, z) * padded->stride[2] +
                          layer_in_order(brick, layers, 1, y) * padded->stride[1];
            for (int64_t x = 0; x < padded->size[0] - 2; x++) {
                int64_t vertex = row + layer_in_order(brick, layers, 0, x);
                brick->lattice_keys[vertex] = phl_lattice_key(brick, vertex);
                order[count++] = (phl_keyed){brick->lattice_keys[vertex], vertex};
            }
        }
    }
    bool ok = phl_sort_keyed(order, count, error);
    for (int32_t rank = 0; ok && rank < count; rank++) {
        padded->keys[order[rank].item] = rank;
    }
    padded->key_kind = PHL_RANK_KEYS;
    free(order);
    return ok;
}

static bool allocate(phl_brick *brick, const phl_brick_plan *plan, phl_error *error) {
    phl_padded_grid *padded = &brick->padded;
    int64_t count = phl_most_brick_vertices(plan);
    bool wide = plan->level_count == 0 || plan->whole.any_periodic;
    return (padded->keys != NULL || PHL_NEW(padded->keys, count, error)) &&
           (padded->states != NULL || PHL_NEW(padded->states, count, error)) &&
           (brick->lattice_keys != NULL || !wide || PHL_NEW(brick->lattice_keys, count, error));
}

bool phl_brick_load(phl_brick *brick, const phl_brick_source *source, phl_brick_box box,
                    phl_error *error) {
    if (!allocate(brick, source->plan, error)) {
        return false;
    }
    phl_padded_grid *padded = &brick->padded;
    brick_layers layers;
    lay_out(brick, source, box, &layers);
    read_vertices(brick, source, &layers);
    bool has_levels = source->plan->level_count > 0;
    if (has_levels && !keys_from_levels(padded, error)) {
        return false;
    }
    /* Ties go by the lattice's indices, whose order differs across a periodic seam. */
    bool ordered = (has_levels || keys_from_floats(brick)) && !layers.wraps[0] &&
                   !layers.wraps[1] && !layers.wraps[2];
    if (!ordered && !keys_from_ranks(brick, &layers, error)) {
        return false;
    }
    phl_vertex_array keys = {padded->keys, sizeof *padded->keys};
    for (int axis = 0; axis < PHL_BRICK_AXES; axis++) {
        phl_fill_layer(padded, keys, axis, 0, INT32_MAX);
        phl_fill_layer(padded, keys, axis, padded->size[axis] - 1, INT32_MAX);
    }
    return true;
}

void phl_brick_free(phl_brick *brick) {
    phl_padded_grid_free(&brick->padded);
    free(brick->lattice_keys);
}
