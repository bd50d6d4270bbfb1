#include "cubical/reduction.h"

#include "cubical/team.h"

enum { BLOCK_WORDS = 1 << 14, CHEAP_STEPS = 4, COLUMNS_PER_TURN = 256 };

/* A reduced column, without its pivot. A claim points to one, or is odd and names a column that
 * took so little work that it is simply built again. */
typedef struct stored_column {
    int64_t column, count;
    int64_t rows[];
} stored_column;

typedef struct phl_block {
    struct phl_block *next;
    int64_t used, capacity;
    int64_t words[];
} block;

typedef struct worker {
    const phl_matrix *matrix;
    phl_reduction *reduction;
    phl_chain chain;
    block *current;
    phl_error error;
} worker;

static const stored_column *stored_at(uint64_t claim) {
    return (const stored_column *)(uintptr_t)claim; /* NOLINT(performance-no-int-to-ptr) */
}

int64_t phl_claimant(uint64_t claim) {
    if (claim == 0) {
        return PHL_NO_CELL;
    }
    return claim % 2 == 1 ? (int64_t)(claim / 2) : stored_at(claim)->column;
}

static inline phl_entry entry_of(const phl_matrix *matrix, int64_t cell, int bits) {
    return phl_make_entry(phl_lattice_key(matrix->lattice, cell >> bits), cell);
}

static bool make_room(worker *self, int64_t words) {
    if (self->current != NULL && self->current->used + words <= self->current->capacity) {
        return true;
    }
    int64_t capacity = PHL_MAX(words, BLOCK_WORDS);
    block *fresh =
        phl_allocate(1, sizeof *fresh + (size_t)capacity * sizeof(int64_t), &self->error);
    if (fresh == NULL) {
        return false;
    }
    *fresh = (block){.capacity = capacity};
#pragma omp critical(phl_reduction)
    {
        fresh->next = self->reduction->blocks;
        self->reduction->blocks = fresh;
    }
    self->current = fresh;
    return true;
}

/* Empties the chain into a stored column. */
static bool store(worker *self, int64_t column, uint64_t *claim) {
    if (!make_room(self, 2 + self->chain.count)) {
        return false;
    }
    stored_column *stored = (stored_column *)(self->current->words + self->current->used);
    int64_t count = 0;
    for (phl_entry row; phl_chain_take(&self->chain, &row);) {
        stored->rows[count++] = phl_entry_cell(row);
    }
    *stored = (stored_column){column, count};
    self->current->used += 2 + count;
    *claim = (uintptr_t)stored;
    return true;
}

/* Adds a claim's column without its pivot. */
static bool add_claimed(worker *self, uint64_t claim, int64_t pivot) {
    const phl_matrix *matrix = self->matrix;
    if (claim % 2 == 1) {
        if (!phl_chain_reserve(&self->chain, 1, &self->error)) {
            return false;
        }
        phl_chain_push(&self->chain, entry_of(matrix, pivot, matrix->row_bits));
        return matrix->add_boundary(matrix->context, phl_claimant(claim), &self->chain,
                                    &self->error);
    }
    const stored_column *stored = stored_at(claim);
    if (!phl_chain_reserve(&self->chain, stored->count, &self->error)) {
        return false;
    }
    for (int64_t i = 0; i < stored->count; i++) {
        phl_chain_push(&self->chain, entry_of(matrix, stored->rows[i], matrix->row_bits));
    }
    return true;
}

static bool note_zero(worker *self, int64_t column) {
    phl_reduction *all = self->reduction;
    bool ok;
#pragma omp critical(phl_reduction)
    {
        ok = PHL_RESERVE(all->zero_columns, all->zero_capacity, all->zero_count + 1, &self->error);
        if (ok) {
            all->zero_columns[all->zero_count++] = (phl_keyed){(uint64_t)column, column};
        }
    }
    return ok;
}

static bool is_earlier(const phl_matrix *matrix, int64_t column, int64_t other) {
    return entry_of(matrix, column, matrix->column_bits) <
           entry_of(matrix, other, matrix->column_bits);
}

static bool reduce_column(worker *self, int64_t column) {
    const phl_matrix *matrix = self->matrix;
    self->chain.count = 0;
    bool ok = matrix->add_boundary(matrix->context, column, &self->chain, &self->error);
    for (int64_t steps = 0; ok; steps = CHEAP_STEPS + 1) {
        int64_t pivot;
        phl_claim *claim;
        if (!matrix->take_pivot(matrix->context, &self->chain, &pivot, &claim, &steps,
                                &self->error)) {
            return false;
        }
        if (claim == NULL) {
            return note_zero(self, column);
        }
        uint64_t held = atomic_load_explicit(claim, memory_order_acquire), own = 0;
        bool taken = false;
        while (!taken && (held == 0 || is_earlier(matrix, column, phl_claimant(held)))) {
            if (steps <= CHEAP_STEPS) {
                own = 2 * (uint64_t)column + 1;
            } else if (own == 0 && !store(self, column, &own)) {
                return false;
            }
            taken = atomic_compare_exchange_strong(claim, &held, own);
        }
        if (held == 0) {
            return true;
        }
        column = taken ? phl_claimant(held) : column;
        bool emptied = own != 0 && own % 2 == 0;
        ok = (!emptied || add_claimed(self, own, pivot)) && add_claimed(self, held, pivot);
    }
    return false;
}

bool phl_reduce(const phl_matrix *matrix, const phl_keyed *columns, int64_t count,
                phl_reduction *reduction, phl_error *error) {
    phl_team team = {.error = error};
#pragma omp parallel num_threads(matrix->lattice->threads)
    {
        worker self = {.matrix = matrix, .reduction = reduction};
#pragma omp for schedule(dynamic, COLUMNS_PER_TURN) nowait
        for (int64_t i = 0; i < count; i++) {
            if (!team.failed && !reduce_column(&self, columns[i].item)) {
                phl_team_fail(&team, &self.error);
            }
        }
        free(self.chain.entries);
    }
    return !team.failed && phl_sort_keyed(reduction->zero_columns, reduction->zero_count, error);
}

void phl_reduction_free(phl_reduction *reduction) {
    while (reduction->blocks != NULL) {
        block *next = reduction->blocks->next;
        free(reduction->blocks);
        reduction->blocks = next;
    }
    free(reduction->zero_columns);
    *reduction = (phl_reduction){0};
}
