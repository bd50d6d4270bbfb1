#include "learn/spectrum.h"

#include <cblas.h>
#include <math.h>

#include "base/memory.h"
#include "learn/vector.h"

enum { STRIPE = 384, DEALT_BLOCK = 128, LEAST_DEALT_BLOCK = 8, BLOCKS_PER_PEER = 4 };

/* Shares of the largest column norm, and of the largest eigenvalue. */
static const double FAINT_NORM = 1e-12;
static const double ROUNDING = 1e-15;

/* One of this peer's blocks of columns. */
typedef struct dealt_block {
    int64_t first, width;
    double *columns;
} dealt_block;

/* The width is 0 past the last block. */
static dealt_block own_block(const phl_spectrum *spectrum, int64_t index) {
    const phl_peers *peers = &spectrum->design->peers;
    const phl_dealt_matrix *matrix = &spectrum->vectors;
    int64_t first = (index * peers->count + peers->rank) * matrix->block;
    if (first >= matrix->order) {
        return (dealt_block){0};
    }
    return (dealt_block){first, PHL_MIN(matrix->block, matrix->order - first),
                         matrix->columns + index * matrix->block * matrix->order};
}

static void choose_layout(phl_spectrum *spectrum) {
    const phl_design *design = spectrum->design;
    for (int64_t column = 0; column < design->column_count; column++) {
        double norm = design->norms[column];
        if (norm > FAINT_NORM * design->largest_norm) {
            spectrum->columns[spectrum->column_count++] = column;
        } else {
            spectrum->faint_square_sum += norm * norm;
        }
    }
    for (int64_t i = 0; i < design->sample.count; i++) {
        spectrum->roots[i] = sqrt(design->sample.weights[i]);
    }
    spectrum->wide = spectrum->column_count > design->sample.count;
    int64_t order = PHL_MIN(spectrum->column_count, design->sample.count);
    int64_t block = DEALT_BLOCK;
    while (block > LEAST_DEALT_BLOCK && block * BLOCKS_PER_PEER * design->peers.count > order) {
        block /= 2;
    }
    spectrum->vectors = (phl_dealt_matrix){order, design->peers.count > 1 ? block : order, NULL};
}

/* Adds the products of a stripe, rows × columns, to the lower triangle of this peer's blocks. */
static void add_stripe(phl_spectrum *spectrum, const double *stripe, int64_t rows,
                       int64_t columns) {
    int64_t order = spectrum->vectors.order;
    int64_t depth = spectrum->wide ? columns : rows;
    int64_t spacing = spectrum->wide ? columns : 1;
    CBLAS_TRANSPOSE left = spectrum->wide ? CblasTrans : CblasNoTrans;
    CBLAS_TRANSPOSE right = spectrum->wide ? CblasNoTrans : CblasTrans;
    dealt_block block;
    for (int64_t index = 0; (block = own_block(spectrum, index)).width > 0; index++) {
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

static void multiply_out(phl_spectrum *spectrum, double *stripe) {
    const phl_sample *sample = &spectrum->design->sample;
    int64_t length = spectrum->wide ? spectrum->column_count : sample->count;
    for (int64_t first = 0; first < length; first += STRIPE) {
        int64_t count = PHL_MIN(STRIPE, length - first);
        phl_rows rows = phl_sample_rows(sample);
        phl_columns columns = phl_spectrum_columns(spectrum);
        const double *roots = spectrum->roots;
        if (spectrum->wide) {
            columns = (phl_columns){count, columns.indices + first};
        } else {
            rows = (phl_rows){count, rows.indices + first};
            roots += first;
        }
        phl_design_gather(spectrum->design, rows, columns, stripe);
        for (int64_t i = 0; i < rows.count; i++) {
            phl_scale(stripe + i * columns.count, roots[i], columns.count);
        }
        add_stripe(spectrum, stripe, rows.count, columns.count);
    }
}

bool phl_spectrum_create(const phl_design *design, phl_spectrum *spectrum, phl_error *error) {
    const phl_peers *peers = &design->peers;
    phl_dealt_matrix *matrix = &spectrum->vectors;
    *spectrum = (phl_spectrum){.design = design};
    double *stripe = NULL;
    bool ok = PHL_NEW(spectrum->columns, design->column_count, error) &&
              PHL_NEW(spectrum->roots, design->sample.count, error);
    if (ok) {
        choose_layout(spectrum);
        int64_t own_blocks = (matrix->order - 1) / (matrix->block * peers->count) + 1;
        ok = PHL_NEW_ZEROED(matrix->columns, own_blocks * matrix->block * matrix->order, error) &&
             PHL_NEW(spectrum->values, matrix->order, error) &&
             PHL_NEW(stripe, STRIPE * matrix->order, error);
    }
    ok = phl_peers_agree(peers, ok, error);
    if (ok) {
        multiply_out(spectrum, stripe);
    }
    free(stripe);
    if (!ok || !peers->diagonalise(peers->context, matrix, spectrum->values, error)) {
        return false;
    }
    phl_peers_share(peers, spectrum->values, matrix->order);
    double least = ROUNDING * spectrum->values[matrix->order - 1];
    for (int64_t j = 0; j < matrix->order; j++) {
        /* A tall matrix is rotated, which keeps its weak components as exact as its strong ones. */
        spectrum->rank += !spectrum->wide || spectrum->values[j] > least;
        spectrum->values[j] = fmax(spectrum->values[j], least);
    }
    return true;
}

void phl_spectrum_free(phl_spectrum *spectrum) {
    free(spectrum->columns);
    free(spectrum->roots);
    free(spectrum->vectors.columns);
    free(spectrum->values);
}

void phl_spectrum_project(const phl_spectrum *spectrum, int64_t count, const double *vectors,
                          double *coordinates) {
    int64_t order = spectrum->vectors.order;
    phl_zero(coordinates, count * order);
    dealt_block block;
    for (int64_t index = 0; (block = own_block(spectrum, index)).width > 0; index++) {
        cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, block.width, count, order, 1,
                    block.columns, order, vectors, order, 1, coordinates + block.first, order);
    }
    phl_peers_sum(&spectrum->design->peers, coordinates, count * order);
}

void phl_spectrum_expand(const phl_spectrum *spectrum, int64_t count, const double *coordinates,
                         double *vectors) {
    int64_t order = spectrum->vectors.order;
    phl_zero(vectors, count * order);
    dealt_block block;
    for (int64_t index = 0; (block = own_block(spectrum, index)).width > 0; index++) {
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, order, count, block.width, 1,
                    block.columns, order, coordinates + block.first, order, 1, vectors, order);
    }
    phl_peers_sum(&spectrum->design->peers, vectors, count * order);
}

/* Leaves count × rank values in `stripe`: rows of XV for a tall matrix, or of S⁻¹U√Λ for a wide. */
static void find_component_rows(const phl_spectrum *spectrum, int64_t first, int64_t count,
                                double *stripe, double *coordinates) {
    int64_t order = spectrum->vectors.order;
    if (spectrum->wide) {
        phl_zero(stripe, count * order);
        for (int64_t i = 0; i < count; i++) {
            stripe[i * order + first + i] = 1 / spectrum->roots[first + i];
        }
    } else {
        phl_rows rows = {count, spectrum->design->sample.rows + first};
        phl_design_gather(spectrum->design, rows, phl_spectrum_columns(spectrum), stripe);
    }
    phl_spectrum_project(spectrum, count, stripe, coordinates);
    for (int64_t i = 0; i < count; i++) {
        for (int64_t component = 0; component < spectrum->rank; component++) {
            int64_t j = order - 1 - component;
            stripe[i * spectrum->rank + component] =
                coordinates[i * order + j] * (spectrum->wide ? sqrt(spectrum->values[j]) : 1);
        }
    }
}

bool phl_spectrum_components(const phl_spectrum *spectrum, phl_block *block, phl_error *error) {
    const phl_design *design = spectrum->design;
    double *stripe = NULL;
    double *coordinates = NULL;
    bool ok = phl_block_create(design, block, error) &&
              phl_block_extend(block, spectrum->rank, error) &&
              PHL_NEW(stripe, STRIPE * spectrum->vectors.order, error) &&
              PHL_NEW(coordinates, STRIPE * spectrum->vectors.order, error);
    ok = phl_peers_agree(&design->peers, ok, error);
    for (int64_t first = 0; ok && first < design->sample.count; first += STRIPE) {
        int64_t count = PHL_MIN(STRIPE, design->sample.count - first);
        find_component_rows(spectrum, first, count, stripe, coordinates);
        phl_block_store(block, first, count, design->sample.free_count, spectrum->rank, stripe);
    }
    free(stripe);
    free(coordinates);
    return ok;
}
