#include "learn/lasso/column_cache.h"

#include <cblas.h>

#include "base/memory.h"
#include "learn/algebra/vector.h"
#include "learn/problem/tiles.h"

enum { FETCH_ROWS = 128 };

static bool extend(phl_column_cache *cache, int64_t count, phl_error *error) {
    if (!PHL_RESERVE(cache->values, cache->capacity, (cache->count + count) * cache->stride,
                     error)) {
        return false;
    }
    cache->count += count;
    return true;
}

bool phl_column_cache_create(const phl_design *design, phl_column_cache *cache, phl_error *error) {
    const phl_training_set *training = &design->training;
    phl_range own = phl_design_own_rows(design);
    *cache = (phl_column_cache){.design = design,
                                .first_row = own.first,
                                .row_count = phl_range_length(own),
                                .stride = PHL_MAX(phl_range_length(own), 1)};
    if (!extend(cache, training->basis_count, error)) {
        return false;
    }
    for (int64_t term = 0; term < training->basis_count; term++) {
        for (int64_t i = own.first; i < own.end; i++) {
            phl_cached_column(cache, term)[i - own.first] =
                phl_basis_vector(training, term)[training->rows[i]];
        }
    }
    return true;
}

void phl_column_cache_free(phl_column_cache *cache) {
    free(cache->values);
}

/* `values` is rows × slots, and the rows count from this rank's first. */
static void store(phl_column_cache *cache, phl_range rows, phl_range slots, const double *values) {
    for (int64_t slot = slots.first; slot < slots.end; slot++, values++) {
        double *column = phl_cached_column(cache, slot);
        for (int64_t i = rows.first; i < rows.end; i++) {
            column[i] = values[(i - rows.first) * phl_range_length(slots)];
        }
    }
}

/* Returns what has come, which at distance 0 is `sent` itself. */
static const double *shift(const phl_ranks *ranks, int distance, const double *sent,
                           int64_t sent_count, double *received, int64_t received_count) {
    if (distance == 0) {
        return sent;
    }
    ranks->comm.transport->shift(&ranks->comm, distance, sent, sent_count, received,
                                 received_count);
    return received;
}

/* Gives the rank `distance` further on its rows of this rank's columns, and fills this rank's rows
 * of the new slots that the one as far back holds. */
static void exchange(phl_column_cache *cache, phl_columns columns, int distance, double *sent,
                     double *received) {
    const phl_design *design = cache->design;
    const phl_ranks *ranks = &design->ranks;
    phl_range own = phl_design_own_columns(design, columns);
    const double bounds[2] = {(double)own.first, (double)own.end};
    const double *theirs = shift(ranks, distance, bounds, 2, received, 2);
    int64_t first_slot = cache->count - columns.count;
    phl_range slots = {first_slot + (int64_t)theirs[0], first_slot + (int64_t)theirs[1]};
    int64_t total = design->training.count;
    phl_range wanted =
        phl_even_range(total, (ranks->comm.rank + distance) % ranks->comm.size, ranks->comm.size);
    for (int64_t first = 0; first < phl_part_count(total, ranks->comm.size); first += FETCH_ROWS) {
        phl_range out = phl_range_from(wanted.first + first, FETCH_ROWS, wanted.end);
        phl_range in = phl_range_from(first, FETCH_ROWS, cache->row_count);
        phl_design_gather_own(design,
                              (phl_rows){phl_range_length(out), design->training.rows + out.first},
                              columns, sent);
        store(cache, in, slots,
              shift(ranks, distance, sent, phl_range_length(out) * phl_range_length(own), received,
                    phl_range_length(in) * phl_range_length(slots)));
    }
}

bool phl_column_cache_add(phl_column_cache *cache, phl_columns columns, phl_error *error) {
    const phl_ranks *ranks = &cache->design->ranks;
    if (ranks->comm.size == 1) {
        bool ok = extend(cache, columns.count, error);
        if (ok) {
            phl_copy_columns(cache->design, columns,
                             phl_cached_column(cache, cache->count - columns.count));
        }
        return ok;
    }
    double *sent = NULL;
    double *received = NULL;
    bool ok = PHL_NEW(sent, FETCH_ROWS * columns.count, error) &&
              PHL_NEW(received, FETCH_ROWS * columns.count, error) &&
              extend(cache, columns.count, error);
    ok = phl_ranks_agree(ranks, ok, error);
    for (int distance = 0; ok && distance < ranks->comm.size; distance++) {
        exchange(cache, columns, distance, sent, received);
    }
    free(sent);
    free(received);
    return ok;
}

void phl_column_cache_combine(const phl_column_cache *cache, const double *coefficients,
                              double *sum) {
    phl_zero(sum, cache->row_count);
    /* One product for each run of coefficients that are not 0. */
    for (int64_t first = 0, end = 0; first < cache->count; first = ++end) {
        while (end < cache->count && coefficients[end] != 0) {
            end++;
        }
        if (end > first) {
            cblas_dgemv(CblasColMajor, CblasNoTrans, cache->row_count, end - first, 1,
                        phl_cached_column(cache, first), cache->stride, coefficients + first, 1, 1,
                        sum, 1);
        }
    }
}
