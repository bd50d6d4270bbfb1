#include "learn/lasso/hessian.h"

#include <cblas.h>
#include <math.h>

#include "base/memory.h"
#include "learn/algebra/vector.h"
#include "learn/lasso/slot_products.h"
#include "learn/problem/iterate.h"

enum { PANEL_ROWS = 2040, NARROW_BORDER = 24 };

bool phl_hessian_create(const phl_column_cache *cache, phl_hessian *hessian, phl_error *error) {
    *hessian = (phl_hessian){.cache = cache};
    return PHL_NEW(hessian->roots, cache->row_count, error) &&
           PHL_NEW(hessian->border.least_pivots, PHL_BORDER_WIDTH, error);
}

void phl_hessian_free(phl_hessian *hessian) {
    free(hessian->roots);
    free(hessian->slots);
    phl_cholesky_free(&hessian->factor);
    free(hessian->border.values);
    free(hessian->border.least_pivots);
    free(hessian->scratch);
}

void phl_hessian_reset(phl_hessian *hessian, const double *curvatures, double ridge) {
    phl_floor_curvatures(hessian->cache->design, curvatures, hessian->roots);
    for (int64_t i = 0; i < hessian->cache->row_count; i++) {
        hessian->roots[i] = sqrt(hessian->roots[i]);
    }
    hessian->ridge = ridge;
    hessian->count = 0;
    hessian->factor.count = 0;
}

static void scale_rows(double *to, const double *from, const double *roots, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        to[i] = roots[i] * from[i];
    }
}

/* For a narrow border over few rows, whose products are too small for BLAS. */
static void compute_small_border(phl_hessian *hessian) {
    const phl_column_cache *cache = hessian->cache;
    phl_border *border = &hessian->border;
    int64_t total = border->known + border->count;
    int64_t rows = cache->row_count;
    for (int64_t j = 0; j < border->count; j++) {
        double *weighted = hessian->scratch + j * rows;
        scale_rows(weighted, phl_cached_column(cache, hessian->slots[border->known + j]),
                   hessian->roots, rows);
        scale_rows(weighted, weighted, hessian->roots, rows);
    }
    phl_slot_products(cache, hessian->slots, total, border->count, hessian->scratch, border->values,
                      total);
}

/* Multiplies by the cache's first `reach` slots in place, and then picks out the known ones. */
static void compute_border(phl_hessian *hessian, int64_t reach) {
    const phl_column_cache *cache = hessian->cache;
    phl_border *border = &hessian->border;
    int64_t total = border->known + border->count;
    double *panel = hessian->scratch;
    double *products = panel + border->count * PANEL_ROWS;
    phl_zero(border->values, total * border->count);
    phl_zero(products, reach * border->count);
    for (int64_t first = 0; first < cache->row_count; first += PANEL_ROWS) {
        int64_t rows = PHL_MIN(PANEL_ROWS, cache->row_count - first);
        const double *roots = hessian->roots + first;
        for (int64_t j = 0; j < border->count; j++) {
            const double *column = phl_cached_column(cache, hessian->slots[border->known + j]);
            scale_rows(panel + j * rows, column + first, roots, rows);
        }
        cblas_dsyrk(CblasColMajor, CblasUpper, CblasTrans, border->count, rows, 1, panel, rows, 1,
                    border->values + border->known, total);
        if (reach > 0) {
            for (int64_t j = 0; j < border->count; j++) {
                scale_rows(panel + j * rows, panel + j * rows, roots, rows);
            }
            cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, reach, border->count, rows, 1,
                        cache->values + first, cache->stride, panel, rows, 1, products, reach);
        }
    }
    for (int64_t j = 0; j < border->count; j++) {
        for (int64_t i = 0; i < border->known; i++) {
            phl_border_column(border, j)[i] = products[j * reach + hessian->slots[i]];
        }
    }
}

static void add_diagonal(phl_hessian *hessian) {
    phl_border *border = &hessian->border;
    for (int64_t j = 0; j < border->count; j++) {
        bool unpenalised =
            hessian->slots[border->known + j] < hessian->cache->design->training.basis_count;
        phl_border_raise(border, j, unpenalised ? 0 : hessian->ridge);
    }
}

bool phl_hessian_propose(phl_hessian *hessian, const int64_t *slots, int64_t count,
                         phl_error *error) {
    const phl_ranks *ranks = &hessian->cache->design->ranks;
    int64_t total = hessian->count + count;
    hessian->border.known = hessian->count;
    hessian->border.count = count;
    if (count == 0) {
        return true;
    }
    int64_t reach = 0;
    for (int64_t j = 0; j < hessian->count; j++) {
        reach = PHL_MAX(reach, hessian->slots[j] + 1);
    }
    bool ok = PHL_RESERVE(hessian->slots, hessian->slot_capacity, total, error) &&
              PHL_RESERVE(hessian->border.values, hessian->border_capacity, total * count, error) &&
              PHL_RESERVE(hessian->scratch, hessian->scratch_capacity, (PANEL_ROWS + reach) * count,
                          error) &&
              (!phl_ranks_is_root(ranks) || phl_cholesky_reserve(&hessian->factor, total, error));
    if (!phl_ranks_agree(ranks, ok, error)) {
        return false;
    }
    memcpy(hessian->slots + hessian->count, slots, (size_t)count * sizeof *slots);
    if (count <= NARROW_BORDER && hessian->cache->row_count <= PANEL_ROWS) {
        compute_small_border(hessian);
    } else {
        compute_border(hessian, reach);
    }
    phl_ranks_sum(ranks, hessian->border.values, total * count);
    if (phl_ranks_is_root(ranks)) {
        add_diagonal(hessian);
        phl_cholesky_eliminate(&hessian->factor, &hessian->border);
    }
    return true;
}

bool phl_hessian_extend(phl_hessian *hessian, const int64_t *slots, int64_t count,
                        phl_error *error) {
    for (int64_t first = 0; first < count; first += PHL_BORDER_WIDTH) {
        int64_t width = PHL_MIN(PHL_BORDER_WIDTH, count - first);
        if (!phl_hessian_propose(hessian, slots + first, width, error)) {
            return false;
        }
        if (phl_ranks_is_root(&hessian->cache->design->ranks)) {
            phl_cholesky_append(&hessian->factor, &hessian->border, NULL);
        }
        hessian->count += width;
    }
    return true;
}

void phl_hessian_remove(phl_hessian *hessian, int64_t variable) {
    if (phl_ranks_is_root(&hessian->cache->design->ranks)) {
        phl_cholesky_remove(&hessian->factor, variable);
    }
    hessian->count--;
    memmove(hessian->slots + variable, hessian->slots + variable + 1,
            (size_t)(hessian->count - variable) * sizeof *hessian->slots);
}
