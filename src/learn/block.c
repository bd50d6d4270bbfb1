#include "learn/block.h"

#include <cblas.h>

#include "base/memory.h"
#include "learn/vector.h"

bool phl_block_create(const phl_design *design, phl_block *block, phl_error *error) {
    const phl_sample *sample = &design->sample;
    phl_span own = phl_design_own_rows(design);
    *block = (phl_block){.design = design,
                         .first_row = own.first,
                         .row_count = phl_span_length(own),
                         .stride = PHL_MAX(phl_span_length(own), 1)};
    if (!phl_block_extend(block, sample->free_count, error)) {
        return false;
    }
    for (int64_t term = 0; term < sample->free_count; term++) {
        for (int64_t i = own.first; i < own.end; i++) {
            phl_block_column(block, term)[i - own.first] =
                phl_sample_basis(sample, term)[sample->rows[i]];
        }
    }
    return true;
}

void phl_block_free(phl_block *block) {
    free(block->values);
}

bool phl_block_extend(phl_block *block, int64_t count, phl_error *error) {
    if (!PHL_RESERVE(block->values, block->capacity, (block->count + count) * block->stride,
                     error)) {
        return false;
    }
    block->count += count;
    return true;
}

void phl_block_store(phl_block *block, int64_t first_row, int64_t row_count, int64_t first_slot,
                     int64_t slot_count, const double *values) {
    int64_t first = PHL_MAX(first_row, block->first_row);
    int64_t end = PHL_MIN(first_row + row_count, block->first_row + block->row_count);
    for (int64_t j = 0; j < slot_count; j++) {
        double *column = phl_block_column(block, first_slot + j);
        for (int64_t i = first; i < end; i++) {
            column[i - block->first_row] = values[(i - first_row) * slot_count + j];
        }
    }
}

void phl_block_correlate(const phl_block *block, const double *vector, double *products) {
    phl_zero(products, block->count);
    cblas_dgemv(CblasColMajor, CblasTrans, block->row_count, block->count, 1, block->values,
                block->stride, vector, 1, 1, products, 1);
    phl_peers_sum(&block->design->peers, products, block->count);
}

void phl_block_correlate_some(const phl_block *block, const double *vector, const int64_t *slots,
                              int64_t count, double *products) {
#pragma omp parallel for if (count * block->row_count >= PHL_THREADED_ENTRIES)
    for (int64_t j = 0; j < count; j++) {
        products[j] = cblas_ddot(block->row_count, phl_block_column(block, slots[j]), 1, vector, 1);
    }
    phl_peers_sum(&block->design->peers, products, count);
}

void phl_block_combine(const phl_block *block, const double *coefficients, double *sum) {
    phl_zero(sum, block->row_count);
    /* One product for each run of coefficients that are not 0. */
    for (int64_t first = 0, end = 0; first < block->count; first = ++end) {
        while (end < block->count && coefficients[end] != 0) {
            end++;
        }
        if (end > first) {
            cblas_dgemv(CblasColMajor, CblasNoTrans, block->row_count, end - first, 1,
                        phl_block_column(block, first), block->stride, coefficients + first, 1, 1,
                        sum, 1);
        }
    }
}
