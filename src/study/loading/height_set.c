#include "study/loading/height_set.h"

#include <stdatomic.h>

#include "base/memory.h"
#include "base/sort.h"
#include "cubical/filtration/ranking.h"
#include "cubical/values.h"

enum { SLOT_BITS = 17, SLOTS = 1 << SLOT_BITS, NARROW_VALUES = 1 << 16, SHARE = 1 << 20 };

bool phl_height_set_create(phl_height_set *set, phl_type type, phl_error *error) {
    *set = (phl_height_set){.type = type};
    return PHL_NEW_ZEROED(set->keys, SLOTS, error);
}

bool phl_height_set_is_full(const phl_height_set *set) {
    return set->count > phl_most_heights(set->type);
}

static void add_key(phl_height_set *set, uint64_t key) {
    uint64_t slot = (key ^ key >> 32) * 0x9E3779B97F4A7C15ULL >> (64 - SLOT_BITS);
    for (uint64_t found;
         (found = atomic_load_explicit(&set->keys[slot], memory_order_relaxed)) != key &&
         !phl_height_set_is_full(set);) {
        if (found != 0) {
            slot = (slot + 1) % SLOTS;
        } else if (atomic_compare_exchange_strong(&set->keys[slot], &found, key)) {
            set->count++;
        }
    }
}

/* Values of up to 16 bits are marked in a table, and only the first of each is hashed. As in
 * phl_find_levels, what they hold outside the mask is no height. */
static void add_narrow(phl_height_set *set, const phl_field *part, int64_t first, int64_t end) {
    bool seen[NARROW_VALUES] = {false};
    const uint8_t *bytes = part->grid.values, *mask = part->mask;
    const uint16_t *words = part->grid.values;
    bool is_byte = phl_type_size(part->grid.type) == 1;
    for (int64_t voxel = first; voxel < end; voxel++) {
        uint16_t value = is_byte ? bytes[voxel] : words[voxel];
        if (!seen[value] && (mask == NULL || mask[voxel])) {
            seen[value] = true;
            add_key(set, phl_double_key(phl_field_height(part, voxel)));
        }
    }
}

static void add_wide(phl_height_set *set, const phl_field *part, int64_t first, int64_t end) {
    for (; first < end && !phl_height_set_is_full(set); first += PHL_RUN) {
        int64_t count = PHL_MIN(PHL_RUN, end - first);
        double heights[PHL_RUN];
        phl_field_read(part, first, count, heights);
        for (int64_t i = 0; i < count; i++) {
            add_key(set, phl_double_key(heights[i]));
        }
    }
}

void phl_height_set_add(phl_height_set *set, const phl_field *part) {
    int64_t voxels = phl_grid_voxel_count(&part->grid);
#pragma omp parallel for num_threads(part->threads)
    for (int64_t first = 0; first < voxels; first += SHARE) {
        (phl_type_size(set->type) <= 2 ? add_narrow : add_wide)(set, part, first,
                                                                PHL_MIN(first + SHARE, voxels));
    }
}

static bool add_other_ranks(phl_height_set *set, const phl_comm *comm, phl_error *error) {
    phl_buffer keys = {0};
    for (int slot = 0; slot < SLOTS; slot++) {
        uint64_t key = set->keys[slot];
        if (key != 0) {
            phl_buffer_append(&keys, &key, sizeof key);
        }
    }
    bool ok = phl_comm_allgather(comm, &keys, error);
    for (int64_t at = 0; ok && at < keys.size; at += sizeof(uint64_t)) {
        uint64_t key;
        memcpy(&key, keys.bytes + at, sizeof key);
        add_key(set, key);
    }
    phl_buffer_free(&keys);
    return ok;
}

bool phl_list_heights(phl_height_set *set, const phl_comm *comm, double **heights, int64_t *count,
                      phl_error *error) {
    *heights = NULL;
    *count = 0;
    bool ok = add_other_ranks(set, comm, error);
    if (!ok || phl_height_set_is_full(set)) {
        return ok;
    }
    if (!PHL_NEW(*heights, set->count, error)) {
        return false;
    }
    for (int slot = 0; slot < SLOTS; slot++) {
        if (set->keys[slot] != 0) {
            (*heights)[(*count)++] = phl_key_double(set->keys[slot]);
        }
    }
    qsort(*heights, *count, sizeof **heights, phl_compare_doubles);
    return true;
}
