/* The lock-free reduction of a boundary matrix, after Morozov and Nigmetov (2020). Columns are
 * taken in any order. One whose pivot an earlier column owns adds that column; if a later one owns
 * it, it takes the pivot over by compare-and-swap and carries on with the later one. The final
 * pivots are those of the standard algorithm, whatever the threads did. Here the matrix is
 * implicit, and a stored column is never changed, nor freed before the end. */
#pragma once

#include <stdatomic.h>

#include "base/heap.h"
#include "cubical/filtration/padded_grid.h"

/* A chain is a sum of cells in a heap. Its entries are complemented, so the latest is on top. */
static inline phl_keyed phl_chain_entry(uint64_t key, int64_t cell) {
    return (phl_keyed){~key, ~cell};
}

static inline int64_t phl_entry_cell(phl_keyed entry) {
    return ~entry.item;
}

/* Needs reserved room. */
static inline void phl_chain_push(phl_heap *chain, phl_keyed entry) {
    phl_heap_raise(chain->entries, chain->count++, entry);
}

/* An entry of the pivot table: the column that owns this pivot, or 0 for none. */
typedef _Atomic uint64_t phl_pivot_owner;

/* Rows and columns are cells: a vertex shifted by so many bits, plus a number within its star. */
typedef struct phl_boundary_matrix {
    const phl_padded_grid *padded;
    int row_bits, column_bits;
    const void *context;

    bool (*add_boundary)(const void *context, int64_t column, phl_heap *chain, phl_error *error);

    /* Takes the pivot off the chain, and gives its table entry, or NULL if nothing is left. Adds
     * the number of cells that it had to expand to `steps`. */
    bool (*take_pivot)(const void *context, phl_heap *chain, int64_t *pivot,
                       phl_pivot_owner **owner, int64_t *steps, phl_error *error);
} phl_boundary_matrix;

/* Starts zeroed. */
typedef struct phl_reduction {
    struct phl_column_arena *arenas; /* the stored columns, which owners point into */
    phl_heap zero_columns;           /* a list, by rising cell */
} phl_reduction;

/* Reorders `columns`. */
bool phl_reduce_boundaries(const phl_boundary_matrix *matrix, int64_t *columns, int64_t count,
                           phl_reduction *reduction, phl_error *error);

/* The column that an entry names, or PHL_NO_CELL. Valid until the reduction is freed. */
int64_t phl_owning_column(uint64_t owner);

void phl_reduction_free(phl_reduction *reduction);
