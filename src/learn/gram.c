#include "learn/gram.h"

#include <cblas.h>
#include <math.h>

#include "base/memory.h"
#include "learn/vector.h"

enum { DEALT_BLOCK = 256, LEAST_DEALT_BLOCK = 8, BLOCKS_PER_PEER = 8 };

/* A share of the largest column norm. */
static const double FAINT_NORM = 1e-12;

phl_dealt_block phl_gram_own_block(const phl_gram *gram, int64_t index) {
    const phl_peers *peers = &gram->design->peers;
    const phl_dealt_matrix *matrix = &gram->matrix;
    int64_t first = (index * peers->count + peers->rank) * matrix->block;
    if (first >= matrix->order) {
        return (phl_dealt_block){0};
    }
    return (phl_dealt_block){first, PHL_MIN(matrix->block, matrix->order - first),
                             matrix->columns + index * matrix->block * matrix->order};
}

static void choose_layout(phl_gram *gram) {
    const phl_design *design = gram->design;
    for (int64_t column = 0; column < design->column_count; column++) {
        double norm = design->norms[column];
        if (norm > FAINT_NORM * design->largest_norm) {
            gram->columns[gram->column_count++] = column;
        } else {
            gram->faint_square_sum += norm * norm;
        }
    }
    for (int64_t i = 0; i < design->sample.count; i++) {
        gram->roots[i] = sqrt(design->sample.weights[i]);
    }
    gram->wide = gram->column_count > design->sample.count;
    int64_t order = PHL_MIN(gram->column_count, design->sample.count);
    int64_t block = DEALT_BLOCK;
    while (block > LEAST_DEALT_BLOCK && block * BLOCKS_PER_PEER * design->peers.count > order) {
        block /= 2;
    }
    gram->matrix = (phl_dealt_matrix){order, design->peers.count > 1 ? block : order, NULL};
}

/* Adds the products of a stripe, rows × columns, to the lower triangle of this peer's blocks. */
static void add_stripe(phl_gram *gram, const double *stripe, int64_t rows, int64_t columns) {
    int64_t order = gram->matrix.order;
    int64_t depth = gram->wide ? columns : rows;
    int64_t spacing = gram->wide ? columns : 1;
    CBLAS_TRANSPOSE left = gram->wide ? CblasTrans : CblasNoTrans;
    CBLAS_TRANSPOSE right = gram->wide ? CblasNoTrans : CblasTrans;
    phl_dealt_block block;
    for (int64_t index = 0; (block = phl_gram_own_block(gram, index)).width > 0; index++) {
        int64_t end = block.first + block.width;
        const double *own = stripe + block.first * spacing;
        cblas_dsyrk(CblasColMajor, CblasLower, left, block.width, depth, 1, own, columns, 1,
                    block.columns + block.first, order);
        if (end < order) {
            cblas_dgemm(CblasColMajor, left, right, order - end, block.width, depth, 1,
                        stripe + end * spacing, columns, own, columns, 1, block.columns + end,
                        order);
        }
    }
}

static void multiply_out(phl_gram *gram, double *stripe) {
    const phl_sample *sample = &gram->design->sample;
    int64_t length = gram->wide ? gram->column_count : sample->count;
    for (int64_t first = 0; first < length; first += PHL_STRIPE) {
        int64_t count = PHL_MIN(PHL_STRIPE, length - first);
        phl_rows rows = phl_sample_rows(sample);
        phl_columns columns = phl_gram_columns(gram);
        const double *roots = gram->roots;
        if (gram->wide) {
            columns = (phl_columns){count, columns.indices + first};
        } else {
            rows = (phl_rows){count, rows.indices + first};
            roots += first;
        }
        phl_design_gather(gram->design, rows, columns, stripe);
        for (int64_t i = 0; i < rows.count; i++) {
            phl_scale(stripe + i * columns.count, roots[i], columns.count);
        }
        add_stripe(gram, stripe, rows.count, columns.count);
    }
}

bool phl_gram_create(const phl_design *design, phl_gram *gram, phl_error *error) {
    phl_dealt_matrix *matrix = &gram->matrix;
    *gram = (phl_gram){.design = design};
    double *stripe = NULL;
    bool ok = PHL_NEW(gram->columns, design->column_count, error) &&
              PHL_NEW(gram->roots, design->sample.count, error);
    if (ok) {
        choose_layout(gram);
        int64_t own_blocks = (matrix->order - 1) / (matrix->block * design->peers.count) + 1;
        ok = PHL_NEW_ZEROED(matrix->columns, own_blocks * matrix->block * matrix->order, error) &&
             PHL_NEW(stripe, PHL_STRIPE * matrix->order, error);
    }
    ok = phl_peers_agree(&design->peers, ok, error);
    if (ok) {
        multiply_out(gram, stripe);
    }
    free(stripe);
    return ok;
}

void phl_gram_free(phl_gram *gram) {
    free(gram->columns);
    free(gram->roots);
    free(gram->matrix.columns);
}
