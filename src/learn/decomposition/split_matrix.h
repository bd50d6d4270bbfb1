/* A tall matrix A whose rows are split over ranks. A long vector has an entry for each row, and a
 * rank holds only its part. A short one has an entry for each column, and is whole on every rank.
 * Several vectors lie one after the other. */
#pragma once

#include "learn/algebra/ranks.h"

/* Neighbouring rows of a rank, counted from its first. */
typedef struct phl_stripe {
    phl_range rows;
    const double *values;
} phl_stripe;

/* Of the rows that a rank does not hold. After a failure, products leave those out. */
typedef struct phl_row_source {
    /* Reads some of the stripe's rows, from the first on, and ends the stripe there. */
    bool (*read)(void *context, phl_stripe *stripe, phl_error *error);
    void *context;
    bool failed;
    phl_error error;
} phl_row_source;

typedef struct phl_split_matrix {
    phl_ranks ranks;
    int64_t row_count, column_count; /* of the whole, with no more columns than rows */
    int64_t first_own, own_count;    /* this rank's rows, which may be none */
    int64_t held_count;              /* the first of those, which are in `values` */
    const double *values;
    phl_row_source *source;
} phl_split_matrix;

/* Goes through this rank's rows, from a zeroed stripe. Returns false at their end. */
bool phl_next_stripe(const phl_split_matrix *matrix, phl_stripe *stripe);

/* Collective. Whether all reads so far have succeeded. */
bool phl_split_was_read(const phl_split_matrix *matrix, phl_error *error);

/* Sets the stripe's entries of A·shorts in `longs`. */
void phl_stripe_multiply(const phl_split_matrix *matrix, phl_stripe stripe, int64_t count,
                         const double *shorts, double *longs);

/* Adds the stripe's terms of Aᵀ·longs to `shorts`. */
void phl_stripe_add_transposed(const phl_split_matrix *matrix, phl_stripe stripe, int64_t count,
                               const double *longs, double *shorts);

/* longs = A·shorts */
void phl_split_multiply(const phl_split_matrix *matrix, int64_t count, const double *shorts,
                        double *longs);

/* shorts = Aᵀ·longs. Collective. */
void phl_split_multiply_transposed(const phl_split_matrix *matrix, int64_t count,
                                   const double *longs, double *shorts);

/* products[i][j] = left[i]·right[j], for vectors of one length. */
void phl_inner_products(int64_t length, int64_t left_count, const double *left, int64_t right_count,
                        const double *right, double *products);

/* sums[i] = keep·sums[i] + factor·Σ weights[i][j]·vectors[j] */
void phl_combine(int64_t length, int64_t sum_count, int64_t vector_count, double factor,
                 const double *weights, const double *vectors, double keep, double *sums);
