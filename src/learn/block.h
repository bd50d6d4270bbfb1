/* The dense columns that Newton's method works on, the free terms first. Here the peers split the
 * training rows, which shares memory and work evenly whichever columns are chosen. */
#pragma once

#include "learn/design.h"

typedef struct phl_block {
    const phl_design *design;
    int64_t first_row, row_count; /* this peer's part of the training rows */
    int64_t stride;               /* from one column ("slot") to the next */
    int64_t count, capacity;
    double *values;
} phl_block;

/* Holds the free terms. The caller frees `block`, after a failure too. Not collective. */
bool phl_block_create(const phl_design *design, phl_block *block, phl_error *error);
void phl_block_free(phl_block *block);

/* Adds `count` slots for phl_block_store to fill. Not collective. */
bool phl_block_extend(phl_block *block, int64_t count, phl_error *error);

/* Keeps this peer's part of `values`, a row_count × slot_count piece of the whole block. */
void phl_block_store(phl_block *block, int64_t first_row, int64_t row_count, int64_t first_slot,
                     int64_t slot_count, const double *values);

static inline double *phl_block_column(const phl_block *block, int64_t slot) {
    return block->values + slot * block->stride;
}

/* The product of every slot, or of some, with a vector, of which each peer passes its own rows. */
void phl_block_correlate(const phl_block *block, const double *vector, double *products);
void phl_block_correlate_some(const phl_block *block, const double *vector, const int64_t *slots,
                              int64_t count, double *products);

/* This peer's rows of the weighted sum of the slots. */
void phl_block_combine(const phl_block *block, const double *coefficients, double *sum);
