/* Blocks are filed under cells as large as the largest block, so two that overlap lie in the same
 * cell or in neighbouring ones. */
#include "study/partition/overlap.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"

enum { NEIGHBOURING_CELLS = 27 };

typedef struct block_index {
    const phl_sample_table *table;
    int64_t cell_size[3];
    int64_t count;
    phl_keyed *entries; /* rows, sorted by the hash of their cell */
} block_index;

static bool overlap(const phl_sample_table *table, int64_t a, int64_t b) {
    bool meet = a != b && table->scan[a] == table->scan[b] && table->scan[a] >= 0;
    for (int axis = 0; meet && axis < 3; axis++) {
        int64_t shift = table->origin[3 * b + axis] - table->origin[3 * a + axis];
        meet = shift < PHL_MAX(table->size[3 * a + axis], 1) &&
               -shift < PHL_MAX(table->size[3 * b + axis], 1);
    }
    return meet;
}

/* The digits of `neighbour` in base 3 step 0, 1 or -1 cells along each axis. */
static uint64_t cell_hash(const block_index *index, int64_t row, int neighbour) {
    uint64_t hash = (uint64_t)index->table->scan[row];
    for (int axis = 0; axis < 3; axis++, neighbour /= 3) {
        int64_t cell = index->table->origin[3 * row + axis] / index->cell_size[axis];
        hash = phl_random_stream(hash, (uint64_t)(cell + (neighbour + 1) % 3 - 1)).state;
    }
    return hash;
}

static int64_t first_entry(const block_index *index, uint64_t hash) {
    int64_t low = 0;
    for (int64_t high = index->count; low < high;) {
        int64_t middle = low + (high - low) / 2;
        if (index->entries[middle].key < hash) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static bool touches_any(const block_index *index, int64_t row) {
    for (int neighbour = 0; neighbour < NEIGHBOURING_CELLS; neighbour++) {
        uint64_t hash = cell_hash(index, row, neighbour);
        for (int64_t i = first_entry(index, hash);
             i < index->count && index->entries[i].key == hash; i++) {
            if (overlap(index->table, row, index->entries[i].item)) {
                return true;
            }
        }
    }
    return false;
}

bool phl_mark_overlaps(const phl_sample_table *table, phl_rows candidates, phl_rows blocks,
                       bool *touched, phl_error *error) {
    if (table->scan == NULL) {
        memset(touched, 0, candidates.count * sizeof *touched);
        return true;
    }
    block_index index = {.table = table, .cell_size = {1, 1, 1}, .count = blocks.count};
    for (int64_t i = 0; i < 3 * table->count; i++) {
        index.cell_size[i % 3] = PHL_MAX(index.cell_size[i % 3], table->size[i]);
    }
    bool ok = PHL_NEW(index.entries, blocks.count, error);
    for (int64_t i = 0; ok && i < blocks.count; i++) {
        index.entries[i] = (phl_keyed){cell_hash(&index, blocks.indices[i], 0), blocks.indices[i]};
    }
    ok = ok && phl_sort_keyed(index.entries, blocks.count, error);
    for (int64_t i = 0; ok && i < candidates.count; i++) {
        touched[i] = touches_any(&index, candidates.indices[i]);
    }
    free(index.entries);
    return ok;
}
