/* The dense columns that a sparse fit works on, the unpenalised terms first. Here the ranks split
 * the training rows, which shares memory and work evenly whichever columns are chosen. */
#pragma once

#include "learn/problem/design.h"

typedef struct phl_column_cache {
    const phl_design *design;
    int64_t first_row, row_count; /* this rank's part of the training rows */
    int64_t stride;               /* from one column ("slot") to the next */
    int64_t count, capacity;
    double *values;
} phl_column_cache;

/* Holds the unpenalised terms. The caller frees `cache`, after a failure too. Not collective. */
bool phl_column_cache_create(const phl_design *design, phl_column_cache *cache, phl_error *error);
void phl_column_cache_free(phl_column_cache *cache);

/* Adds a slot for each of the columns, of which there is at least one. */
bool phl_column_cache_add(phl_column_cache *cache, phl_columns columns, phl_error *error);

static inline double *phl_cached_column(const phl_column_cache *cache, int64_t slot) {
    return cache->values + slot * cache->stride;
}

/* This rank's rows of the weighted sum of the slots. */
void phl_column_cache_combine(const phl_column_cache *cache, const double *coefficients,
                              double *sum);
