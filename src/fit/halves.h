/* The random halves of the training samples, whose refits test what a model has found. Each takes
 * the independent groups whole, if there are several. */
#pragma once

#include "fit/problem.h"

/* A tall regression deals its groups into at most this many pools, and each half takes half of
 * those at random. Its refits then need one Gram matrix a pool, however many they are. */
enum { PHL_MOST_POOLS = 8 };

typedef struct phl_halves {
    const phl_problem *problem;
    int pool_count; /* 0 if the halves are not made of pools */
    uint8_t *pools; /* for each sample, the bit of its pool, or 0 if it does not train */
} phl_halves;

/* Deals the pools, if there are any. The caller frees halves->pools, even after a failure. */
bool phl_halves_create(const phl_problem *problem, phl_halves *halves, phl_error *error);

/* A seeded half, which holds every class. The caller frees the list, even after a failure. */
bool phl_half_rows(const phl_halves *halves, int64_t index, phl_row_list *half, phl_error *error);

/* The bits of a half's pools. */
uint8_t phl_pools_of_half(const phl_halves *halves, int64_t index);
