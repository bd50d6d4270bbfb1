#include "learn/decomposition/split_matrix.h"

#include <cblas.h>

/* BLAS refuses a stride of 0, even for an empty matrix. */
static int stride(int64_t length) {
    return (int)PHL_MAX(length, 1);
}

void phl_inner_products(int64_t length, int64_t left_count, const double *left, int64_t right_count,
                        const double *right, double *products) {
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)left_count, (int)right_count,
                (int)length, 1, left, stride(length), right, stride(length), 0, products,
                stride(right_count));
}

void phl_combine(int64_t length, int64_t sum_count, int64_t vector_count, double factor,
                 const double *weights, const double *vectors, double keep, double *sums) {
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)sum_count, (int)length,
                (int)vector_count, factor, weights, stride(vector_count), vectors, stride(length),
                keep, sums, stride(length));
}

bool phl_next_stripe(const phl_split_matrix *matrix, phl_stripe *stripe) {
    phl_row_source *source = matrix->source;
    int64_t first = stripe->rows.end;
    if (first < matrix->held_count) {
        *stripe = (phl_stripe){{0, matrix->held_count}, matrix->values};
        return true;
    }
    if (first == matrix->own_count || source->failed) {
        return false;
    }
    stripe->rows = (phl_range){first, matrix->own_count};
    source->failed = !source->read(source->context, stripe, &source->error);
    return !source->failed;
}

bool phl_split_was_read(const phl_split_matrix *matrix, phl_error *error) {
    if (matrix->source->failed) {
        *error = matrix->source->error;
    }
    return phl_ranks_agree(&matrix->ranks, !matrix->source->failed, error);
}

void phl_stripe_multiply(const phl_split_matrix *matrix, phl_stripe stripe, int64_t count,
                         const double *shorts, double *longs) {
    int64_t columns = matrix->column_count;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)count,
                (int)phl_range_length(stripe.rows), (int)columns, 1, shorts, stride(columns),
                stripe.values, stride(columns), 0, longs + stripe.rows.first,
                stride(matrix->own_count));
}

void phl_stripe_add_transposed(const phl_split_matrix *matrix, phl_stripe stripe, int64_t count,
                               const double *longs, double *shorts) {
    int64_t columns = matrix->column_count;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)count, (int)columns,
                (int)phl_range_length(stripe.rows), 1, longs + stripe.rows.first,
                stride(matrix->own_count), stripe.values, stride(columns), 1, shorts,
                stride(columns));
}

void phl_split_multiply(const phl_split_matrix *matrix, int64_t count, const double *shorts,
                        double *longs) {
    for (phl_stripe stripe = {0}; phl_next_stripe(matrix, &stripe);) {
        phl_stripe_multiply(matrix, stripe, count, shorts, longs);
    }
    if (matrix->source->failed) {
        phl_zero(longs, count * matrix->own_count);
    }
}

void phl_split_multiply_transposed(const phl_split_matrix *matrix, int64_t count,
                                   const double *longs, double *shorts) {
    phl_zero(shorts, count * matrix->column_count);
    for (phl_stripe stripe = {0}; phl_next_stripe(matrix, &stripe);) {
        phl_stripe_add_transposed(matrix, stripe, count, longs, shorts);
    }
    phl_ranks_sum(&matrix->ranks, shorts, count * matrix->column_count);
}
