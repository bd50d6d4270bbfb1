#include "learn/tall/tile.h"

#include <cblas.h>
#include <math.h>

#include "learn/algebra/threads.h"
#include "learn/algebra/vector.h"

/* The loops take a group of columns at once, and prefetch the next group. */
enum { GROUP = 4, LANES = 8, GRAM_BLOCK = 384 };

static const double ZEROS[PHL_TILE_ROWS];

typedef struct group {
    const double *columns[GROUP];
    double coefficients[GROUP];
} group;

/* The next columns from `*place` on whose coefficients are not 0. */
PHL_INLINE group next_used(const phl_tile *tile, int64_t count, const double *coefficients,
                           int64_t *place) {
    group found;
    for (int j = 0; j < GROUP; j++) {
        while (*place < count && coefficients[*place] == 0) {
            ++*place;
        }
        found.columns[j] = *place < count ? tile->columns[*place] : ZEROS;
        found.coefficients[j] = *place < count ? coefficients[(*place)++] : 0;
    }
    return found;
}

PHL_INLINE void combine(const phl_tile *tile, int64_t count, const double *coefficients,
                        double *restrict sum) {
    phl_zero(sum, PHL_TILE_ROWS);
    int64_t place = 0;
    for (group now = next_used(tile, count, coefficients, &place); now.columns[0] != ZEROS;) {
        group next = next_used(tile, count, coefficients, &place);
        for (int i = 0; i < PHL_TILE_ROWS; i += LANES) {
            for (int j = 0; j < GROUP; j++) {
                __builtin_prefetch(next.columns[j] + i);
            }
#pragma omp simd
            for (int row = i; row < i + LANES; row++) {
                sum[row] += (now.coefficients[0] * now.columns[0][row] +
                             now.coefficients[1] * now.columns[1][row]) +
                            (now.coefficients[2] * now.columns[2][row] +
                             now.coefficients[3] * now.columns[3][row]);
            }
        }
        now = next;
    }
}

PHL_SIMD_VERSIONS(combine,
                  (const phl_tile *tile, int64_t count, const double *coefficients, double *sum),
                  (tile, count, coefficients, sum));

void phl_tile_combine(const phl_tile *tile, int64_t count, const double *coefficients,
                      double *sum) {
    combine_versions[tile->simd](tile, count, coefficients, sum);
}

typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(8), may_alias));

PHL_INLINE void correlate_group(const double *const *columns, const double *const *coming,
                                const double *vector, double *products) {
    lanes sums[GROUP] = {{0}};
    for (int i = 0; i < PHL_TILE_ROWS; i += LANES) {
        for (int j = 0; j < GROUP; j++) {
            if (coming != NULL) {
                __builtin_prefetch(coming[j] + i);
            }
            sums[j] += *(const lanes *)(columns[j] + i) * *(const lanes *)(vector + i);
        }
    }
    for (int j = 0; j < GROUP; j++) {
        products[j] = ((sums[j][0] + sums[j][4]) + (sums[j][2] + sums[j][6])) +
                      ((sums[j][1] + sums[j][5]) + (sums[j][3] + sums[j][7]));
    }
}

PHL_INLINE void correlate(const phl_tile *tile, int64_t count, phl_tile_products products) {
    for (int64_t first = 0; first < count; first += GROUP) {
        const double *columns[2 * GROUP];
        for (int j = 0; j < 2 * GROUP; j++) {
            columns[j] = first + j < count ? tile->columns[first + j] : ZEROS;
        }
        for (int64_t vector = 0; vector < products.vector_count; vector++) {
            const double *values = products.vectors + vector * PHL_TILE_ROWS;
            double found[GROUP];
            if (vector == 0) {
                correlate_group(columns, columns + GROUP, values, found);
            } else {
                correlate_group(columns, NULL, values, found);
            }
            phl_add_scaled(products.sums + vector * products.stride + first, 1, found,
                           PHL_MIN(GROUP, count - first));
        }
    }
}

PHL_SIMD_VERSIONS(correlate, (const phl_tile *tile, int64_t count, phl_tile_products products),
                  (tile, count, products));

void phl_tile_correlate(const phl_tile *tile, int64_t count, phl_tile_products products) {
    correlate_versions[tile->simd](tile, count, products);
}

typedef struct gram_update {
    int64_t order, row_count;
    double *panel, *gram;
} gram_update;

/* The longest blocks of columns come first, which evens out the threads' work. */
static void update_block(const void *context, int64_t part) {
    const gram_update *update = context;
    int64_t order = update->order;
    int64_t rows = update->row_count;
    int64_t first = (phl_part_count(order, GRAM_BLOCK) - 1 - part) * GRAM_BLOCK;
    int64_t width = PHL_MIN(GRAM_BLOCK, order - first);
    const double *block = update->panel + first * rows;
    double *gram = update->gram + first * order;
    if (first > 0) {
        cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, first, width, rows, 1, update->panel,
                    rows, block, rows, 1, gram, order);
    }
    cblas_dsyrk(CblasColMajor, CblasUpper, CblasTrans, width, rows, 1, block, rows, 1, gram + first,
                order);
}

/* Packs the rows that have a weight, times its root. */
PHL_INLINE void pack(const phl_tile *tile, const double *weights, gram_update *update) {
    int rows[PHL_TILE_ROWS];
    double roots[PHL_TILE_ROWS];
    int64_t count = 0;
    for (int i = 0; i < PHL_TILE_ROWS; i++) {
        rows[count] = i;
        roots[count] = sqrt(weights[i]);
        count += weights[i] > 0;
    }
    update->row_count = count;
    for (int64_t j = 0; j < update->order; j++) {
        const double *restrict column = tile->columns[j];
        double *restrict packed = update->panel + j * count;
        for (int i = 0; j + 2 < update->order && i < PHL_TILE_ROWS; i += LANES) {
            __builtin_prefetch(tile->columns[j + 2] + i);
        }
        for (int64_t i = 0; i < count; i++) {
            packed[i] = roots[i] * column[count == PHL_TILE_ROWS ? i : rows[i]];
        }
    }
}

PHL_SIMD_VERSIONS(pack, (const phl_tile *tile, const double *weights, gram_update *update),
                  (tile, weights, update));

void phl_tile_add_gram(const phl_tile *tile, int64_t order, const double *weights, double *panel,
                       double *gram) {
    gram_update update = {order, 0, panel, gram};
    pack_versions[tile->simd](tile, weights, &update);
    if (update.row_count > 0) {
        phl_run_parts(phl_part_count(order, GRAM_BLOCK), order * order, update_block, &update);
    }
}
