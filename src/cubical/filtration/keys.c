#include "cubical/filtration/keys.h"

#include <string.h>

#include "base/bits.h"
#include "base/memory.h"
#include "cubical/values.h"

enum { BOX = 27 };

static inline int64_t double_key(double height) {
    return (int64_t)(phl_double_key(height) ^ 1ULL << 63);
}

static inline int16_t short_key(double height) {
    double capped = height < PHL_SHORT_INFINITY ? height : PHL_SHORT_INFINITY; /* a NaN too */
    return (int16_t)PHL_MAX(capped, -PHL_SHORT_INFINITY);
}

static int64_t key_of_height(const phl_padded_grid *padded, double height) {
    return padded->key_kind == PHL_SHORT_KEYS   ? short_key(height)
           : padded->key_kind == PHL_FLOAT_KEYS ? phl_float_key((float)height)
                                                : double_key(height);
}

static phl_vertex_array key_array(const phl_padded_grid *padded) {
    return (phl_vertex_array){padded->any_keys, phl_key_width(padded)};
}

static bool allocate_keys(phl_padded_grid *padded, phl_key_kind kind, phl_error *error) {
    free(padded->any_keys);
    padded->key_kind = kind;
    padded->any_keys = phl_allocate(padded->count, phl_key_width(padded), error);
    return padded->any_keys != NULL;
}

static void fill_both_ends(const phl_padded_grid *padded, phl_vertex_array array, int axis,
                           int64_t layer, int64_t value) {
    phl_fill_layer(padded, array, axis, layer, value);
    phl_fill_layer(padded, array, axis, padded->size[axis] - 1 - layer, value);
}

/* Plates come before every voxel, and in the dual after; the dual's shell comes first. */
static void add_plates_and_shell(const phl_padded_grid *padded, phl_vertex_array array,
                                 int64_t lowest, int64_t highest) {
    int axis = padded->plate_axis;
    if (axis >= 0) {
        fill_both_ends(padded, array, axis, padded->margin[axis] - 1,
                       padded->dual ? highest : lowest);
    }
    for (axis = 0; padded->dual && axis < padded->grid_dimension; axis++) {
        if (!padded->periodic[axis]) {
            fill_both_ends(padded, array, axis, 1, lowest);
        }
    }
}

/* Repeats the far side of a periodic axis, and the near side of any other. */
static void copy_border(const phl_padded_grid *padded, phl_vertex_array array, int axis) {
    int64_t last = padded->size[axis] - 1;
    phl_copy_layer(padded, array, axis, padded->periodic[axis] ? last - 1 : 1, 0);
    phl_copy_layer(padded, array, axis, padded->periodic[axis] ? 1 : last - 1, last);
}

/* The quick way to short keys, which fails for infinities and for heights beyond 2^14. Adding
 * `shifter` leaves a small whole number, raised by 2^14, in the lowest bits. */
PHL_INLINE bool encode_small_wholes(const double *values, int64_t count, double direction,
                                    int16_t *restrict keys) {
    const int64_t reach = 1 << 14;
    const double shifter = 0x1.8p52 + (double)reach;
    uint64_t losses = 0, excess = 0;
    for (int64_t i = 0; i < count; i++) {
        double shifted = values[i] + shifter;
        uint64_t bits = phl_double_bits(shifted);
        losses |= phl_double_bits(shifted - shifter - values[i]);
        excess |= bits ^ phl_double_bits(0x1.8p52);
        keys[i] = (int16_t)((int16_t)direction * (int16_t)((int16_t)bits - reach));
    }
    return losses == 0 && excess < 2 * (uint64_t)reach;
}

/* Whether the keys hold all of direction × values. None holds a NaN. */
PHL_INLINE bool encode_doubles(const phl_padded_grid *padded, phl_run run, const double *values,
                               double direction) {
    int64_t losses = 0;
    if (padded->key_kind == PHL_SHORT_KEYS) {
        int16_t *keys = padded->short_keys + run.vertex;
        if (encode_small_wholes(values, run.count, direction, keys)) {
            return true;
        }
        for (int64_t i = 0; i < run.count; i++) {
            double height = direction * values[i];
            keys[i] = short_key(height);
            losses += phl_short_key_height(keys[i]) != height;
        }
    } else if (padded->key_kind == PHL_FLOAT_KEYS) {
        int32_t *keys = padded->keys + run.vertex;
        for (int64_t i = 0; i < run.count; i++) {
            double height = direction * values[i] + 0.0;
            keys[i] = phl_float_key((float)height);
            losses += (float)height != height;
        }
    } else {
        int64_t *keys = padded->double_keys + run.vertex;
        for (int64_t i = 0; i < run.count; i++) {
            keys[i] = double_key(direction * values[i]);
            losses += isnan(values[i]) != 0;
        }
    }
    return losses == 0;
}

/* Bytes, the default distances and doubles are read in place. */
PHL_INLINE void encode_run(const phl_padded_grid *padded, const phl_field *field, phl_run run,
                           bool *exact) {
    int16_t direction = (int16_t)((padded->dual ? -1 : 1) * field->sign);
    bool plain = field->mask == NULL, plain_short = plain && padded->key_kind == PHL_SHORT_KEYS;
    if (plain_short && field->grid.type == PHL_UINT8) {
        const uint8_t *values = (const uint8_t *)field->grid.values + run.voxel;
        int16_t *restrict keys = padded->short_keys + run.vertex;
        for (int64_t i = 0; i < run.count; i++) {
            keys[i] = (int16_t)(direction * values[i]);
        }
    } else if (plain_short && field->grid.type == PHL_INT16 && field->owns_values) {
        const int16_t *distances = (const int16_t *)field->grid.values + run.voxel;
        int16_t *restrict keys = padded->short_keys + run.vertex;
        for (int64_t i = 0; i < run.count; i++) {
            keys[i] = (int16_t)(direction * distances[i]);
        }
    } else if (plain && field->grid.type == PHL_FLOAT64) {
        *exact &=
            encode_doubles(padded, run, (const double *)field->grid.values + run.voxel, direction);
    } else {
        double heights[PHL_RUN];
        phl_field_read(field, run.voxel, run.count, heights);
        *exact &= encode_doubles(padded, run, heights, padded->dual ? -1 : 1);
    }
}

PHL_SIMD_VERSIONS(encode_run,
                  (const phl_padded_grid *padded, const phl_field *field, phl_run run, bool *exact),
                  (padded, field, run, exact));

/* Returns whether the keys hold all the heights exactly. */
static bool keys_from_bits(const phl_padded_grid *padded, const phl_field *field) {
    bool exact = true;
    int64_t runs = phl_run_count(padded);
#pragma omp parallel for reduction(&& : exact) num_threads(padded->threads)
    for (int64_t run = 0; run < runs; run++) {
        if (exact) {
            encode_run_versions[padded->simd](padded, field, phl_run_at(padded, run), &exact);
        }
    }
    if (exact) {
        add_plates_and_shell(padded, key_array(padded), key_of_height(padded, -INFINITY),
                             key_of_height(padded, INFINITY));
    }
    return exact;
}

/* Tries the narrowest keys first. Those that do not fit mostly fail on the first run. */
static bool keys_from_heights(phl_padded_grid *padded, const phl_field *field, phl_error *error) {
    static const phl_key_kind kinds[] = {PHL_SHORT_KEYS, PHL_FLOAT_KEYS, PHL_DOUBLE_KEYS};
    for (int i = 0; i < PHL_LENGTH(kinds); i++) {
        if (padded->dimension == 2 || kinds[i] == PHL_FLOAT_KEYS) {
            if (!allocate_keys(padded, kinds[i], error)) {
                return false;
            }
            if (keys_from_bits(padded, field)) {
                return true;
            }
        }
    }
    /* An image comes here only for a NaN. */
    padded->key_kind = PHL_RANK_KEYS;
    if (!phl_values_check(&field->grid, field->mask, field->threads, error) ||
        !phl_find_ranks(padded, field, error)) {
        return false;
    }
    add_plates_and_shell(padded, key_array(padded), PHL_LOWEST_RANK, PHL_HIGHEST_RANK);
    return true;
}

PHL_INLINE void break_ties(const phl_padded_grid *padded, int64_t first, int64_t count) {
    const uint16_t *levels = padded->states + first;
    int64_t row = padded->stride[1], plane = padded->stride[2];
    int32_t sections[PHL_RUN + 2];
    for (int64_t i = 0; i < count + 2; i++) {
        const uint16_t *at = levels + i - 1;
        sections[i] = at[-plane - row] + at[-plane] + at[-plane + row] + at[-row] + at[0] +
                      at[row] + at[plane - row] + at[plane] + at[plane + row];
    }
    int32_t *restrict keys = padded->keys + first;
    for (int64_t i = 0; i < count; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): all were set above */
        int32_t excess = sections[i] + sections[i + 1] + sections[i + 2] - BOX * levels[i];
        excess = PHL_MAX(excess, -PHL_HALF_KEY);
        keys[i] = (levels[i] - PHL_HALF_KEY) * (2 * PHL_HALF_KEY) +
                  (PHL_MIN(excess, PHL_HALF_KEY - 1) + PHL_HALF_KEY);
    }
}

PHL_SIMD_VERSIONS(break_ties, (const phl_padded_grid *padded, int64_t first, int64_t count),
                  (padded, first, count));

void phl_break_ties(const phl_padded_grid *padded) {
    int64_t first = 1 + padded->stride[1] + padded->stride[2], end = padded->count - first;
#pragma omp parallel for num_threads(padded->threads)
    for (int64_t vertex = first; vertex < end; vertex += PHL_RUN) {
        break_ties_versions[padded->simd](padded, vertex, PHL_MIN(PHL_RUN, end - vertex));
    }
}

static bool keys_from_levels(phl_padded_grid *padded, int level_count, phl_error *error) {
    if (!allocate_keys(padded, PHL_LEVEL_KEYS, error)) {
        return false;
    }
    phl_vertex_array levels = {padded->states, sizeof(uint16_t)};
    add_plates_and_shell(padded, levels, 0, level_count - 1);
    for (int axis = 0; axis < padded->dimension; axis++) {
        copy_border(padded, levels, axis);
    }
    phl_break_ties(padded);
    return true;
}

int64_t phl_masked_key(const phl_padded_grid *padded, int level_count) {
    if (padded->key_kind == PHL_LEVEL_KEYS) {
        return ((padded->dual ? 0 : level_count - 1) - PHL_HALF_KEY) * INT64_C(2) * PHL_HALF_KEY;
    }
    if (padded->key_kind == PHL_RANK_KEYS) {
        return padded->dual ? PHL_LOWEST_RANK : PHL_HIGHEST_RANK;
    }
    return key_of_height(padded, padded->dual ? -INFINITY : INFINITY);
}

bool phl_finish_keys(phl_padded_grid *padded, phl_field *field, int level_count, phl_error *error) {
    padded->simd = field->simd;
    padded->threads = field->threads;
    bool ok;
    if (level_count > 0) {
        phl_field_release(field);
        ok = keys_from_levels(padded, level_count, error);
    } else {
        ok = keys_from_heights(padded, field, error);
    }
    if (padded->key_kind != PHL_RANK_KEYS) {
        phl_field_release(field);
    }
    for (int axis = 0; ok && axis < padded->dimension; axis++) {
        if (padded->periodic[axis]) {
            copy_border(padded, key_array(padded), axis);
        } else {
            fill_both_ends(padded, key_array(padded), axis, 0,
                           (int64_t)(phl_border_key(padded) / 2));
        }
    }
    return ok;
}

bool phl_keys_create(phl_padded_grid *padded, phl_field *field, phl_error *error) {
    padded->simd = field->simd;
    padded->threads = field->threads;
    int level_count = 0;
    return PHL_NEW(padded->states, padded->count, error) &&
           (padded->dimension != 3 || phl_find_levels(padded, field, &level_count, error)) &&
           phl_finish_keys(padded, field, level_count, error);
}
