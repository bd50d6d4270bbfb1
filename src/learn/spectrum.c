#include "learn/spectrum.h"

#include <cblas.h>
#include <math.h>

#include "base/memory.h"
#include "learn/vector.h"

/* A share of the largest eigenvalue. */
static const double ROUNDING = 1e-15;

bool phl_spectrum_create(phl_gram *gram, phl_spectrum *spectrum, phl_error *error) {
    const phl_peers *peers = &gram->design->peers;
    int64_t order = gram->matrix.order;
    *spectrum = (phl_spectrum){.gram = gram, .order = order};
    if (!phl_peers_agree(peers, PHL_NEW(spectrum->values, order, error), error) ||
        !peers->algebra->diagonalise(peers->context, &gram->matrix, spectrum->values, error)) {
        return false;
    }
    phl_peers_share(peers, spectrum->values, order);
    double least = ROUNDING * spectrum->values[order - 1];
    for (int64_t j = 0; j < order; j++) {
        /* A tall matrix is rotated, which keeps its weak components as exact as its strong ones. */
        spectrum->rank += !gram->wide || spectrum->values[j] > least;
        spectrum->values[j] = fmax(spectrum->values[j], least);
    }
    return true;
}

void phl_spectrum_free(phl_spectrum *spectrum) {
    free(spectrum->values);
}

void phl_spectrum_project(const phl_spectrum *spectrum, int64_t count, const double *vectors,
                          double *coordinates) {
    int64_t order = spectrum->order;
    phl_zero(coordinates, count * order);
    phl_dealt_block block;
    for (int64_t index = 0; (block = phl_gram_own_block(spectrum->gram, index)).width > 0;
         index++) {
        cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, block.width, count, order, 1,
                    block.columns, order, vectors, order, 1, coordinates + block.first, order);
    }
    phl_peers_sum(&spectrum->gram->design->peers, coordinates, count * order);
}

void phl_spectrum_expand(const phl_spectrum *spectrum, int64_t count, const double *coordinates,
                         double *vectors) {
    int64_t order = spectrum->order;
    phl_zero(vectors, count * order);
    phl_dealt_block block;
    for (int64_t index = 0; (block = phl_gram_own_block(spectrum->gram, index)).width > 0;
         index++) {
        cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, order, count, block.width, 1,
                    block.columns, order, coordinates + block.first, order, 1, vectors, order);
    }
    phl_peers_sum(&spectrum->gram->design->peers, vectors, count * order);
}

/* Leaves count × rank values in `stripe`: rows of XV for a tall matrix, or of S⁻¹U√Λ for a wide. */
static void find_component_rows(const phl_spectrum *spectrum, int64_t first, int64_t count,
                                double *stripe, double *coordinates) {
    int64_t order = spectrum->order;
    if (spectrum->gram->wide) {
        phl_zero(stripe, count * order);
        for (int64_t i = 0; i < count; i++) {
            stripe[i * order + first + i] = 1 / spectrum->gram->roots[first + i];
        }
    } else {
        phl_rows rows = {count, spectrum->gram->design->sample.rows + first};
        phl_design_gather(spectrum->gram->design, rows, phl_gram_columns(spectrum->gram), stripe);
    }
    phl_spectrum_project(spectrum, count, stripe, coordinates);
    for (int64_t i = 0; i < count; i++) {
        for (int64_t component = 0; component < spectrum->rank; component++) {
            int64_t j = order - 1 - component;
            stripe[i * spectrum->rank + component] =
                coordinates[i * order + j] * (spectrum->gram->wide ? sqrt(spectrum->values[j]) : 1);
        }
    }
}

bool phl_spectrum_components(const phl_spectrum *spectrum, phl_block *block, phl_error *error) {
    const phl_design *design = spectrum->gram->design;
    double *stripe = NULL;
    double *coordinates = NULL;
    bool ok = phl_block_create(design, block, error) &&
              phl_block_extend(block, spectrum->rank, error) &&
              PHL_NEW(stripe, PHL_STRIPE * spectrum->order, error) &&
              PHL_NEW(coordinates, PHL_STRIPE * spectrum->order, error);
    ok = phl_peers_agree(&design->peers, ok, error);
    for (int64_t first = 0; ok && first < design->sample.count; first += PHL_STRIPE) {
        int64_t count = PHL_MIN(PHL_STRIPE, design->sample.count - first);
        find_component_rows(spectrum, first, count, stripe, coordinates);
        phl_block_store(block, first, count, design->sample.free_count, spectrum->rank, stripe);
    }
    free(stripe);
    free(coordinates);
    return ok;
}
