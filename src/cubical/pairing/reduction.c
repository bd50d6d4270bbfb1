#include "cubical/pairing/reduction.h"

#include <assert.h>

#include "base/first_failure.h"

enum {
    FIRST_ARENA = 1 << 16,
    LARGEST_ARENA = 1 << 26,
    LONGEST_NUMBER = 10,
    CHEAP_STEPS = 1,
    COLUMNS_PER_TURN = 128,
    COLUMNS_PER_TILE = 1024
};

/* An odd entry of the pivot table names a column that took so little work that it is simply built
 * again. An even one points to a stored column: its cell, the gaps from the pivot to the first of
 * its other rows and on to each next, and 0. Each number takes seven bits a byte, with its sign in
 * the lowest bit. */
typedef struct phl_column_arena {
    struct phl_column_arena *next;
    int64_t used, capacity;
    uint8_t bytes[];
} arena;

typedef struct worker {
    const phl_boundary_matrix *matrix;
    phl_reduction *reduction;
    phl_heap chain;
    phl_keyed *rows; /* for sorting the chain by cell */
    int64_t row_capacity;
    arena *current;
    phl_error error;
} worker;

static inline uint8_t *write_number(uint8_t *bytes, int64_t number) {
    uint64_t bits = (uint64_t)number << 1 ^ (number < 0 ? UINT64_MAX : 0);
    for (; bits >= 0x80; bits >>= 7) {
        *bytes++ = (uint8_t)(bits | 0x80);
    }
    *bytes = (uint8_t)bits;
    return bytes + 1;
}

static inline int64_t read_number(const uint8_t **bytes) {
    uint64_t bits = 0, byte = 0x80;
    for (int shift = 0; byte >= 0x80; shift += 7) {
        byte = *(*bytes)++;
        bits |= (byte & 0x7F) << shift;
    }
    return (int64_t)(bits >> 1 ^ -(bits & 1));
}

static const uint8_t *stored_at(uint64_t owner) {
    return (const uint8_t *)(uintptr_t)owner; /* NOLINT(performance-no-int-to-ptr) */
}

int64_t phl_owning_column(uint64_t owner) {
    if (owner == 0) {
        return PHL_NO_CELL;
    }
    return owner % 2 == 1 ? (int64_t)(owner / 2)
                          : read_number(&(const uint8_t *){stored_at(owner)});
}

static inline phl_keyed entry_of(const phl_boundary_matrix *matrix, int64_t cell, int bits) {
    return phl_chain_entry(phl_vertex_key(matrix->padded, cell >> bits), cell);
}

static bool make_room(worker *self, int64_t bytes) {
    const arena *last = self->current;
    if (last != NULL && last->used + bytes <= last->capacity) {
        return true;
    }
    int64_t capacity = last == NULL ? FIRST_ARENA : PHL_MIN(2 * last->capacity, LARGEST_ARENA);
    capacity = PHL_MAX(capacity, bytes);
    arena *fresh = phl_allocate(1, sizeof *fresh + (size_t)capacity, &self->error);
    if (fresh == NULL) {
        return false;
    }
    *fresh = (arena){.capacity = capacity};
#pragma omp critical(phl_reduction)
    {
        fresh->next = self->reduction->arenas;
        self->reduction->arenas = fresh;
    }
    self->current = fresh;
    return true;
}

/* Stores the chain, and leaves it as it is. */
static bool store(worker *self, int64_t column, int64_t pivot, uint64_t *owner) {
    int64_t count = self->chain.count;
    if (!make_room(self, LONGEST_NUMBER * (count + 2)) ||
        !PHL_RESERVE(self->rows, self->row_capacity, count, &self->error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        self->rows[i].key = (uint64_t)phl_entry_cell(self->chain.entries[i]);
    }
    if (!phl_sort_keyed(self->rows, count, &self->error)) {
        return false;
    }
    uint8_t *start = self->current->bytes + self->current->used, *end = write_number(start, column);
    for (int64_t i = 0, previous = pivot; i < count; i++) {
        if (i + 1 < count && self->rows[i].key == self->rows[i + 1].key) {
            i++;
        } else {
            end = write_number(end, (int64_t)self->rows[i].key - previous);
            previous = (int64_t)self->rows[i].key;
        }
    }
    self->current->used += (write_number(end, 0) - start + 1) / 2 * 2;
    *owner = (uintptr_t)start;
    assert(*owner % 2 == 0 && phl_owning_column(*owner) == column);
    return true;
}

static inline bool add_row(worker *self, int64_t row) {
    if (!phl_heap_reserve(&self->chain, 1, &self->error)) {
        return false;
    }
    phl_chain_push(&self->chain, entry_of(self->matrix, row, self->matrix->row_bits));
    return true;
}

/* Adds the owner's column without its pivot. */
static bool add_owner(worker *self, uint64_t owner, int64_t pivot) {
    const phl_boundary_matrix *matrix = self->matrix;
    if (owner % 2 == 1) {
        return add_row(self, pivot) &&
               matrix->add_boundary(matrix->context, phl_owning_column(owner), &self->chain,
                                    &self->error);
    }
    const uint8_t *bytes = stored_at(owner);
    read_number(&bytes);
    /* The keys come first, so that their cache misses overlap. */
    phl_heap *chain = &self->chain;
    int64_t end = chain->count;
    for (int64_t row = pivot, gap; (gap = read_number(&bytes)) != 0; end++) {
        if (!PHL_RESERVE(chain->entries, chain->capacity, end + 1, &self->error)) {
            return false;
        }
        row += gap;
        chain->entries[end] = entry_of(matrix, row, matrix->row_bits);
    }
    while (chain->count < end) {
        phl_chain_push(chain, chain->entries[chain->count]);
    }
    return true;
}

static bool note_zero(worker *self, int64_t column) {
    bool ok;
#pragma omp critical(phl_reduction)
    ok = phl_heap_append(&self->reduction->zero_columns, (phl_keyed){(uint64_t)column, column},
                         &self->error);
    return ok;
}

static bool is_earlier(const phl_boundary_matrix *matrix, int64_t cell, int64_t other, int bits) {
    return phl_comes_before(entry_of(matrix, other, bits), entry_of(matrix, cell, bits));
}

static bool reduce_column(worker *self, int64_t column) {
    const phl_boundary_matrix *matrix = self->matrix;
    self->chain.count = 0;
    bool ok = matrix->add_boundary(matrix->context, column, &self->chain, &self->error);
    for (int64_t steps = 0, last_pivot = PHL_NO_CELL; ok; steps = CHEAP_STEPS + 1) {
        int64_t pivot;
        phl_pivot_owner *owner;
        if (!matrix->take_pivot(matrix->context, &self->chain, &pivot, &owner, &steps,
                                &self->error)) {
            return false;
        }
        if (owner == NULL) {
            return note_zero(self, column);
        }
        /* Pivots only fall, which is why the reduction ends. */
        assert(last_pivot == PHL_NO_CELL ||
               is_earlier(matrix, pivot, last_pivot, matrix->row_bits));
        last_pivot = pivot;
        uint64_t held = atomic_load_explicit(owner, memory_order_acquire), own = 0;
        bool taken = false;
        while (!taken && (held == 0 || is_earlier(matrix, column, phl_owning_column(held),
                                                  matrix->column_bits))) {
            if (steps <= CHEAP_STEPS) {
                own = 2 * (uint64_t)column + 1;
            } else if (own == 0 && !store(self, column, pivot, &own)) {
                return false;
            }
            taken = atomic_compare_exchange_strong(owner, &held, own);
        }
        if (held == 0) {
            return true;
        }
        assert(phl_owning_column(held) != column); /* a column in work owns no pivot */
        column = taken ? phl_owning_column(held) : column;
        ok = add_owner(self, held, last_pivot);
    }
    return false;
}

/* Cubes of vertices, whose edge is a power of two. */
typedef struct tiling {
    int edge_bits;
    int64_t count, strides[PHL_MAX_AXES];
} tiling;

/* The smallest tiles that hold enough columns on average. */
static tiling choose_tiling(const phl_padded_grid *padded, int64_t column_count) {
    for (tiling tiles = {0};; tiles.edge_bits++) {
        tiles.count = 1;
        for (int axis = 0; axis < padded->dimension; axis++) {
            tiles.strides[axis] = tiles.count;
            tiles.count *= ((padded->size[axis] - 1) >> tiles.edge_bits) + 1;
        }
        if (tiles.count <= 1 + column_count / COLUMNS_PER_TILE) {
            return tiles;
        }
    }
}

static inline int64_t tile_of(const phl_padded_grid *padded, const tiling *tiles, int64_t vertex) {
    int64_t coordinates[PHL_MAX_AXES], tile = 0;
    phl_vertex_coordinates(padded, vertex, coordinates);
    for (int axis = 0; axis < padded->dimension; axis++) {
        tile += (coordinates[axis] >> tiles->edge_bits) * tiles->strides[axis];
    }
    return tile;
}

static bool sort_by_height(const phl_boundary_matrix *matrix, const int64_t *columns, int64_t count,
                           int64_t *sorted, phl_error *error) {
    phl_keyed *entries;
    if (!PHL_NEW(entries, count, error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        entries[i] = (phl_keyed){phl_vertex_key(matrix->padded, columns[i] >> matrix->column_bits),
                                 columns[i]};
    }
    bool ok = phl_sort_keyed(entries, count, error);
    for (int64_t i = 0; i < count; i++) {
        sorted[i] = entries[i].item;
    }
    free(entries);
    return ok;
}

/* Going by height alone would miss the cache at every step, and going by place alone would hand
 * most pivots over several times. So the columns go tile by tile, and by height in each. */
static bool order_in_tiles(const phl_boundary_matrix *matrix, int64_t *columns, int64_t count,
                           phl_error *error) {
    const phl_padded_grid *padded = matrix->padded;
    const tiling tiles = choose_tiling(padded, count);
    int64_t *dealt = NULL, *starts = NULL;
    bool ok = PHL_NEW(dealt, count, error) && PHL_NEW_ZEROED(starts, tiles.count + 1, error);
    if (ok) {
        for (int64_t i = 0; i < count; i++) {
            starts[tile_of(padded, &tiles, columns[i] >> matrix->column_bits)]++;
        }
        for (int64_t tile = 0; tile < tiles.count; tile++) {
            starts[tile + 1] += starts[tile];
        }
        for (int64_t i = count - 1; i >= 0; i--) {
            dealt[--starts[tile_of(padded, &tiles, columns[i] >> matrix->column_bits)]] =
                columns[i];
        }
        phl_first_failure failure = {.error = error};
#pragma omp parallel for schedule(dynamic) num_threads(padded->threads)
        for (int64_t tile = 0; tile < tiles.count; tile++) {
            int64_t start = starts[tile];
            phl_error own;
            if (!sort_by_height(matrix, dealt + start, starts[tile + 1] - start, columns + start,
                                &own)) {
                phl_note_failure(&failure, &own);
            }
        }
        ok = !failure.happened;
    }
    free(dealt);
    free(starts);
    return ok;
}

bool phl_reduce_boundaries(const phl_boundary_matrix *matrix, int64_t *columns, int64_t count,
                           phl_reduction *reduction, phl_error *error) {
    if (!order_in_tiles(matrix, columns, count, error)) {
        return false;
    }
    phl_first_failure failure = {.error = error};
#pragma omp parallel num_threads(matrix->padded->threads)
    {
        worker self = {.matrix = matrix, .reduction = reduction};
#pragma omp for schedule(dynamic, COLUMNS_PER_TURN) nowait
        for (int64_t i = 0; i < count; i++) {
            if (!failure.happened && !reduce_column(&self, columns[i])) {
                phl_note_failure(&failure, &self.error);
            }
        }
        free(self.chain.entries);
        free(self.rows);
    }
    return !failure.happened &&
           phl_sort_keyed(reduction->zero_columns.entries, reduction->zero_columns.count, error);
}

void phl_reduction_free(phl_reduction *reduction) {
    while (reduction->arenas != NULL) {
        arena *next = reduction->arenas->next;
        free(reduction->arenas);
        reduction->arenas = next;
    }
    free(reduction->zero_columns.entries);
    *reduction = (phl_reduction){0};
}
