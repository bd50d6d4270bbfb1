#include "learn/problem/tiles.h"

#include <math.h>

enum { SIDE = PHL_TILE_SIDE, STRIPS_AT_ONCE = 32 };

/* A strip is SIDE neighbouring columns, not all of which need be wanted. */
typedef struct strips {
    const phl_design *design;
    bool squared;
    int64_t vector_count;
    const double *vectors;
    int64_t count;
    int64_t starts[STRIPS_AT_ONCE];
    _Alignas(64) double sums[STRIPS_AT_ONCE][PHL_TILED_VECTORS][SIDE];
} strips;

/* The last training row stands in for those beyond it. */
PHL_INLINE void find_rows(const phl_design *design, int64_t first, int64_t rows[SIDE]) {
    for (int i = 0; i < SIDE; i++) {
        rows[i] = design->training.rows[PHL_MIN(first + i, design->training.count - 1)];
    }
}

PHL_INLINE const double *entry(const phl_design *design, int64_t row, int64_t column) {
    return design->features + row * design->own_count + (column - design->first_own);
}

PHL_INLINE double centred(double value, double mean) {
    return fabs(value - mean) < PHL_NEGLIGIBLE_ENTRY ? 0 : value - mean;
}

PHL_INLINE void load_tile(const phl_design *design, const int64_t rows[SIDE], int64_t column,
                          double tile[SIDE][SIDE]) {
    const double *means = design->loadings + column;
#pragma GCC unroll 8
    for (int i = 0; i < SIDE; i++) {
        const double *values = entry(design, rows[i], column);
#pragma omp simd
        for (int j = 0; j < SIDE; j++) {
            tile[i][j] = centred(values[j], means[j]);
        }
    }
    for (int64_t term = 1; term < design->training.basis_count; term++) {
        const double *basis = phl_basis_vector(&design->training, term);
        const double *loadings = means + term * design->column_count;
#pragma GCC unroll 8
        for (int i = 0; i < SIDE; i++) {
#pragma omp simd
            for (int j = 0; j < SIDE; j++) {
                tile[i][j] -= basis[rows[i]] * loadings[j];
            }
        }
    }
}

/* In pairs, so that few additions wait for another. */
PHL_INLINE void add_tile(double tile[SIDE][SIDE], const double *restrict factors,
                         double *restrict sums) {
#pragma omp simd
    for (int j = 0; j < SIDE; j++) {
        sums[j] += ((factors[0] * tile[0][j] + factors[1] * tile[1][j]) +
                    (factors[2] * tile[2][j] + factors[3] * tile[3][j])) +
                   ((factors[4] * tile[4][j] + factors[5] * tile[5][j]) +
                    (factors[6] * tile[6][j] + factors[7] * tile[7][j]));
    }
}

PHL_INLINE void sum_strips(strips *work) {
    const phl_design *design = work->design;
    int64_t row_count = design->training.count;
    for (int64_t first = 0; first < row_count; first += SIDE) {
        int64_t rows[SIDE], ahead[SIDE];
        find_rows(design, first, rows);
        find_rows(design, first + SIDE, ahead);
        double factors[PHL_TILED_VECTORS][SIDE];
        for (int64_t k = 0; k < work->vector_count; k++) {
            for (int i = 0; i < SIDE; i++) {
                factors[k][i] =
                    first + i < row_count ? work->vectors[k * row_count + first + i] : 0;
            }
        }
        for (int64_t strip = 0; strip < work->count; strip++) {
            _Alignas(64) double tile[SIDE][SIDE];
            load_tile(design, rows, work->starts[strip], tile);
#pragma GCC unroll 8
            for (int i = 0; i < SIDE; i++) {
                __builtin_prefetch(entry(design, ahead[i], work->starts[strip] + SIDE - 1));
            }
            for (int i = 0; work->squared && i < SIDE; i++) {
#pragma omp simd
                for (int j = 0; j < SIDE; j++) {
                    tile[i][j] *= tile[i][j];
                }
            }
            for (int64_t k = 0; k < work->vector_count; k++) {
                add_tile(tile, factors[k], work->sums[strip][k]);
            }
        }
    }
}
PHL_SIMD_VERSIONS(sum_strips, (strips * work), (work));

void phl_correlate_tiles(const phl_design *design, phl_columns columns, phl_range own, bool squared,
                         int64_t count, const double *vectors, double *products) {
    strips work;
    work.design = design;
    work.squared = squared;
    work.vector_count = count;
    work.vectors = vectors;
    int64_t last_start = design->first_own + design->own_count - SIDE;
    for (int64_t first = own.first, end = first; first < own.end;) {
        for (work.count = 0; work.count < STRIPS_AT_ONCE && end < own.end; work.count++) {
            int64_t start = work.starts[work.count] = PHL_MIN(columns.indices[end], last_start);
            phl_zero(work.sums[work.count][0], count * SIDE);
            while (end < own.end && columns.indices[end] < start + SIDE) {
                end++;
            }
        }
        sum_strips_versions[design->simd](&work);
        for (int64_t strip = 0; first < end; first++) {
            strip += columns.indices[first] >= work.starts[strip] + SIDE;
            for (int64_t k = 0; k < count; k++) {
                products[k * columns.count + first] =
                    work.sums[strip][k][columns.indices[first] - work.starts[strip]];
            }
        }
    }
}

PHL_INLINE void adjust_column(const phl_design *design, int64_t column, double *values) {
    const phl_training_set *training = &design->training;
    double mean = design->loadings[column];
#pragma omp simd
    for (int64_t i = 0; i < training->count; i++) {
        values[i] = centred(values[i], mean);
    }
    for (int64_t term = 1; term < training->basis_count; term++) {
        const double *basis = phl_basis_vector(training, term);
        double loading = design->loadings[term * design->column_count + column];
        for (int64_t i = 0; i < training->count; i++) {
            values[i] -= basis[training->rows[i]] * loading;
        }
    }
}
PHL_SIMD_VERSIONS(adjust_column, (const phl_design *design, int64_t column, double *values),
                  (design, column, values));

void phl_copy_columns(const phl_design *design, phl_columns columns, double *values) {
    int64_t row_count = design->training.count;
    for (int64_t first = 0; first < row_count; first += SIDE) {
        int64_t rows[SIDE];
        find_rows(design, first, rows);
        int64_t height = PHL_MIN(SIDE, row_count - first);
        for (int64_t j = 0; j < columns.count; j++) {
            for (int64_t i = 0; i < height; i++) {
                values[j * row_count + first + i] = *entry(design, rows[i], columns.indices[j]);
            }
        }
    }
    for (int64_t j = 0; j < columns.count; j++) {
        adjust_column_versions[design->simd](design, columns.indices[j], values + j * row_count);
    }
}
