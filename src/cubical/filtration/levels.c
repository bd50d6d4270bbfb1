/* Numbers the distinct heights of a volume, if they are few. */
#include <stdatomic.h>

#include "base/memory.h"
#include "base/sort.h"
#include "cubical/filtration/ranking.h"
#include "cubical/values.h"

/* Each distinct value has a slot. Values of up to 16 bits are their own slots; wider ones are
 * hashed. The first pass writes slots to the states, and the second turns them into levels. */
enum { MOST_LEVELS = UINT16_MAX, MOST_SLOTS = 1 << 16, MOST_HASHED = 3 * MOST_SLOTS / 4 };

typedef struct dictionary {
    int64_t slot_count;
    _Atomic uint8_t *used;     /* for narrow values */
    _Atomic uint64_t *entries; /* for wide ones: phl_double_key of the height, or 0 */
    atomic_int hashed;
} dictionary;

static void mark_narrow(const phl_padded_grid *padded, const phl_field *field, phl_run run,
                        _Atomic uint8_t *used) {
    uint16_t unkept[PHL_RUN],
        *slots = padded->states != NULL ? padded->states + run.vertex : unkept;
    if (phl_type_size(field->grid.type) == 1) {
        const uint8_t *bytes = (const uint8_t *)field->grid.values + run.voxel;
        for (int64_t i = 0; i < run.count; i++) {
            slots[i] = bytes[i];
        }
    } else {
        memcpy(slots, (const uint16_t *)field->grid.values + run.voxel,
               (size_t)run.count * sizeof *slots);
    }
    const uint8_t *mask = field->mask == NULL ? NULL : field->mask + run.voxel;
    for (int64_t i = 0; i < run.count; i++) {
        /* Testing first keeps the threads from writing to each other's cache lines. */
        if (!atomic_load_explicit(&used[slots[i]], memory_order_relaxed) &&
            (mask == NULL || mask[i] != 0)) {
            atomic_store_explicit(&used[slots[i]], 1, memory_order_relaxed);
        }
    }
}

static void mark_wide(const phl_padded_grid *padded, const phl_field *field, phl_run run,
                      dictionary *values) {
    double heights[PHL_RUN];
    phl_read_ordered(padded, field, run, heights);
    uint16_t unkept[PHL_RUN],
        *slots = padded->states != NULL ? padded->states + run.vertex : unkept;
    uint64_t last_slot = (uint64_t)values->slot_count - 1;
    for (int64_t i = 0; i < run.count; i++) {
        uint64_t key = phl_double_key(heights[i]);
        key += key == 0; /* a NaN, which stays one */
        uint64_t slot = ((key ^ key >> 32) * 0x9E3779B97F4A7C15ULL >> 48) & last_slot;
        uint64_t found;
        while ((found = atomic_load_explicit(&values->entries[slot], memory_order_relaxed)) !=
               key) {
            if (found != 0) {
                slot = (slot + 1) & last_slot;
            } else if (atomic_compare_exchange_strong(&values->entries[slot], &found, key) &&
                       atomic_fetch_add(&values->hashed, 1) >= MOST_HASHED) {
                return;
            }
        }
        slots[i] = (uint16_t)slot;
    }
}

/* The key of the height in a slot, or 0 if it is empty. */
static uint64_t slot_key(const phl_padded_grid *padded, const phl_field *field,
                         const dictionary *values, int64_t slot) {
    if (values->used == NULL) {
        return values->entries[slot];
    }
    bool is_signed = field->grid.type == PHL_INT8 || field->grid.type == PHL_INT16;
    int64_t value = is_signed && 2 * slot >= values->slot_count ? slot - values->slot_count : slot;
    return phl_double_key((padded->dual ? -1 : 1) * field->sign * (double)value);
}

/* The first slot from `slot` on that may be in use. A small block fills few of the 65,536. */
static int64_t skip_empty_slots(const dictionary *values, int64_t slot) {
    const uint8_t *used = (const uint8_t *)values->used;
    if (used == NULL) {
        return slot;
    }
    const uint8_t *next = memchr(used + slot, 1, (size_t)(values->slot_count - slot));
    return next != NULL ? next - used : values->slot_count;
}

static bool number_slots(phl_padded_grid *padded, const phl_field *field, const dictionary *values,
                         uint16_t *slot_levels, int *level_count, phl_error *error) {
    phl_keyed *sorted = NULL;
    int64_t count = 0, capacity = 0;
    bool ok = true, has_nan = false;
    for (int64_t slot = skip_empty_slots(values, 0); ok && slot < values->slot_count;
         slot = skip_empty_slots(values, slot + 1)) {
        uint64_t key = slot_key(padded, field, values, slot);
        if (key != 0 && (ok = PHL_RESERVE(sorted, capacity, count + 1, error))) {
            sorted[count++] = (phl_keyed){key, slot};
            has_nan |= isnan(phl_key_double(key)) != 0;
        }
    }
    ok = ok && (!has_nan || phl_values_check(&field->grid, field->mask, field->threads, error));
    if (ok && count + 2 <= MOST_LEVELS &&
        (ok = phl_sort_keyed(sorted, count, error) &&
              PHL_NEW(padded->level_heights, count + 2, error))) {
        double *heights = padded->level_heights;
        int level = 0;
        heights[0] = -INFINITY;
        for (int64_t i = 0; i < count; i++) {
            double height = phl_key_double(sorted[i].key);
            level += height > heights[level];
            heights[level] = height;
            slot_levels[sorted[i].item] = (uint16_t)level;
        }
        level += heights[level] < INFINITY;
        heights[level] = INFINITY;
        *level_count = level + 1;
    }
    free(sorted);
    return ok;
}

static void replace_slots(const phl_padded_grid *padded, const phl_field *field,
                          const uint16_t *slot_levels, int level_count) {
    uint16_t masked_level = (uint16_t)(padded->dual ? 0 : level_count - 1);
    int64_t runs = phl_run_count(padded);
#pragma omp parallel for num_threads(padded->threads)
    for (int64_t index = 0; index < runs; index++) {
        phl_run run = phl_run_at(padded, index);
        uint16_t *levels = padded->states + run.vertex;
        for (int64_t i = 0; i < run.count; i++) {
            levels[i] = slot_levels[levels[i]];
        }
        for (int64_t i = 0; field->mask != NULL && i < run.count; i++) {
            levels[i] = field->mask[run.voxel + i] != 0 ? levels[i] : masked_level;
        }
    }
}

bool phl_list_levels(const double *heights, int64_t count, bool dual, double **levels,
                     int *level_count, phl_error *error) {
    if (!PHL_NEW(*levels, count + 2, error)) {
        return false;
    }
    double *list = *levels;
    int used = 0;
    list[used++] = -INFINITY;
    for (int64_t i = 0; i < count; i++) {
        double height = dual ? -heights[count - 1 - i] : heights[i];
        if (isinf(height)) {
            continue;
        }
        if (!(height > list[used - 1]) || used + 2 > MOST_LEVELS) {
            return PHL_FAIL(error, PHL_BAD_SETTINGS, "the heights of levels must be few, and rise");
        }
        list[used++] = height + 0.0;
    }
    list[used++] = INFINITY;
    *level_count = used;
    return true;
}

int phl_most_heights(phl_type type) {
    return phl_type_size(type) <= 2 ? MOST_LEVELS - 2 : MOST_HASHED;
}

bool phl_find_levels(phl_padded_grid *padded, const phl_field *field, int *level_count,
                     phl_error *error) {
    size_t width = phl_type_size(field->grid.type);
    dictionary values = {.slot_count = width == 1 ? 1 << 8 : MOST_SLOTS};
    while (width > 2 && values.slot_count > 4 * padded->count) {
        values.slot_count /= 2;
    }
    uint16_t *slot_levels = NULL;
    *level_count = 0;
    bool ok = PHL_NEW(slot_levels, values.slot_count, error) &&
              (width <= 2 ? PHL_NEW_ZEROED(values.used, values.slot_count, error)
                          : PHL_NEW_ZEROED(values.entries, values.slot_count, error));
    int64_t runs = ok ? phl_run_count(padded) : 0;
#pragma omp parallel for num_threads(padded->threads)
    for (int64_t run = 0; run < runs; run++) {
        if (width <= 2) {
            mark_narrow(padded, field, phl_run_at(padded, run), values.used);
        } else if (values.hashed <= MOST_HASHED) {
            mark_wide(padded, field, phl_run_at(padded, run), &values);
        }
    }
    ok = ok && (values.hashed > MOST_HASHED ||
                number_slots(padded, field, &values, slot_levels, level_count, error));
    if (ok && *level_count > 0 && padded->states != NULL) {
        replace_slots(padded, field, slot_levels, *level_count);
    }
    free(slot_levels);
    free(values.used);
    free(values.entries);
    return ok;
}
