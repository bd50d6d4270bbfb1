#include "learn/block.h"

#include <cblas.h>

#include "base/memory.h"
#include "learn/vector.h"

enum { LINE_VALUES = 8, LEAST_STAIR_WIDTH = 32 };

bool phl_block_create(const phl_design *design, phl_block *block, phl_error *error) {
    const phl_sample *sample = &design->sample;
    int64_t first = sample->count * design->peers.rank / design->peers.count;
    int64_t end = sample->count * (design->peers.rank + 1) / design->peers.count;
    *block = (phl_block){.design = design,
                         .first_row = first,
                         .row_count = end - first,
                         .stride = PHL_MAX(end - first, 1)};
    if (!phl_block_extend(block, sample->free_count, error)) {
        return false;
    }
    for (int64_t term = 0; term < sample->free_count; term++) {
        for (int64_t i = first; i < end; i++) {
            phl_block_column(block, term)[i - first] =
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

void phl_block_find_stairs(phl_block *block) {
    block->stair_width = PHL_MAX((block->count / PHL_MOST_STAIRS / LINE_VALUES + 1) * LINE_VALUES,
                                 LEAST_STAIR_WIDTH);
    for (int64_t slot = 0; slot < block->count; slot++) {
        int64_t *top = &block->stair_tops[slot / block->stair_width];
        int64_t highest = slot % block->stair_width == 0 ? block->row_count : *top;
        int64_t row = 0;
        while (row < highest && phl_block_column(block, slot)[row] == 0) {
            row++;
        }
        *top = row / LINE_VALUES * LINE_VALUES;
    }
}

/* The slots from `first` to `end`, and the rows from `top`, that one product covers. */
typedef struct stair {
    int64_t first, end, top;
} stair;

static stair stair_from(const phl_block *block, int64_t first) {
    if (block->stair_width == 0 || first >= block->count) {
        return (stair){first, block->count, 0};
    }
    int64_t index = first / block->stair_width;
    return (stair){first, PHL_MIN((index + 1) * block->stair_width, block->count),
                   block->stair_tops[index]};
}

static void add_product(const phl_block *block, stair part, CBLAS_TRANSPOSE transpose,
                        const double *vector, double *sum) {
    cblas_dgemv(CblasColMajor, transpose, block->row_count - part.top, part.end - part.first, 1,
                phl_block_column(block, part.first) + part.top, block->stride, vector, 1, 1, sum,
                1);
}

void phl_block_correlate(const phl_block *block, const double *vector, double *products) {
    phl_zero(products, block->count);
    for (stair part = stair_from(block, 0); part.first < block->count;
         part = stair_from(block, part.end)) {
        add_product(block, part, CblasTrans, vector + part.top, products + part.first);
    }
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
    for (int64_t first = 0; first < block->count;) {
        stair part = stair_from(block, first);
        while (first < part.end && coefficients[first] != 0) {
            first++;
        }
        if (first == part.first) {
            first++;
        } else {
            part.end = first;
            add_product(block, part, CblasNoTrans, coefficients + part.first, sum + part.top);
        }
    }
}

void phl_block_assemble(const phl_block *block, const double *own_rows, double *all_rows) {
    int64_t count = block->design->sample.count;
    phl_zero(all_rows, count);
    phl_copy(all_rows + block->first_row, own_rows, block->row_count);
    phl_peers_sum(&block->design->peers, all_rows, count);
}
