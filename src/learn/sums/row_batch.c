#include "learn/sums/row_batch.h"

#include <cblas.h>

enum { TILE = 72, TILE_AREA = TILE * TILE, LINE_VALUES = 8 };

typedef struct addition {
    phl_gram_sums *sums;
    const phl_row_batch *batch;
    phl_simd simd;
    int64_t strip_count, group_count;
    int64_t *group_starts;
    double *strips;    /* strips × rows × TILE: the columns, padded with zeros */
    phl_range *filled; /* strips × groups: the rows beyond which a group is 0 there */
    double *totals;    /* strips × sets × TILE_AREA */
} addition;

int64_t phl_batch_scratch_size(const phl_gram_sums *sums, int64_t row_count) {
    return phl_part_count(sums->order, TILE) *
               (row_count * TILE + (int64_t)sums->count * TILE_AREA) +
           LINE_VALUES;
}

static phl_range columns_of(const addition *work, int64_t strip) {
    return phl_range_from(strip * TILE, TILE, work->batch->columns.count);
}

static double *strip_row(const addition *work, int64_t strip, int64_t row) {
    return work->strips + (strip * work->batch->count + row) * TILE;
}

/* Returns whether any value is not 0. */
static bool pack_row(const double *row, const int64_t *columns, int64_t count, double *packed) {
    uint64_t bits = 0;
    for (int64_t j = 0; j < count; j++) {
        packed[j] = row[columns[j]];
        bits |= phl_double_bits(packed[j]);
    }
    phl_zero(packed + count, TILE - count);
    return bits != 0;
}

static void pack_group(const void *context, int64_t group) {
    const addition *work = context;
    const phl_row_batch *batch = work->batch;
    for (int64_t i = work->group_starts[group]; i < work->group_starts[group + 1]; i++) {
        const double *row = batch->values + batch->rows[i].item * work->sums->order;
        for (int64_t strip = 0; strip < work->strip_count; strip++) {
            phl_range *filled = &work->filled[strip * work->group_count + group];
            if (pack_row(row, batch->columns.indices + strip * TILE,
                         phl_range_length(columns_of(work, strip)), strip_row(work, strip, i))) {
                *filled = (phl_range){filled->end > 0 ? filled->first : i, i + 1};
            }
        }
    }
}

PHL_INLINE void add_to_sets(double *restrict totals, const double *restrict product,
                            phl_set_mask sets) {
    for (; sets != 0; sets &= sets - 1) {
        phl_add_scaled(totals + (int64_t)__builtin_ctzll(sets) * TILE_AREA, 1, product, TILE_AREA);
    }
}
PHL_SIMD_VERSIONS(add_to_sets, (double *totals, const double *product, phl_set_mask sets),
                  (totals, product, sets));

/* Returns the sets whose totals it has filled. */
static phl_set_mask multiply_tile(const addition *work, int64_t down, int64_t across,
                                  double *totals) {
    _Alignas(64) double product[TILE_AREA];
    phl_set_mask reached = 0;
    for (int64_t group = 0; group < work->group_count; group++) {
        phl_range left = work->filled[down * work->group_count + group];
        phl_range right = work->filled[across * work->group_count + group];
        int64_t first = PHL_MAX(left.first, right.first);
        int64_t count = PHL_MIN(left.end, right.end) - first;
        if (count <= 0) {
            continue;
        }
        phl_set_mask sets = work->batch->rows[first].key;
        for (phl_set_mask fresh = sets & ~reached; fresh != 0; fresh &= fresh - 1) {
            phl_zero(totals + (int64_t)__builtin_ctzll(fresh) * TILE_AREA, TILE_AREA);
        }
        reached |= sets;
        cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, TILE, TILE, count, 1,
                    strip_row(work, down, first), TILE, strip_row(work, across, first), TILE, 0,
                    product, TILE);
        add_to_sets_versions[work->simd](totals, product, sets);
    }
    return reached;
}

static void store_tile(const int64_t *columns, phl_range down, phl_range across, const double *tile,
                       double *triangle) {
    for (int64_t i = down.first; i < down.end; i++, tile += TILE) {
        double *row = triangle + phl_triangle_size(columns[i]);
        for (int64_t j = across.first; j < PHL_MIN(across.end, i + 1); j++) {
            row[columns[j]] += tile[j - across.first];
        }
    }
}

/* The longest rows of tiles come first, so that threads end together. */
static void add_tile_row(const void *context, int64_t part) {
    const addition *work = context;
    int64_t down = work->strip_count - 1 - part;
    double *totals = work->totals + down * work->sums->count * TILE_AREA;
    for (int64_t across = 0; across <= down; across++) {
        for (phl_set_mask sets = multiply_tile(work, down, across, totals); sets != 0;
             sets &= sets - 1) {
            int64_t set = __builtin_ctzll(sets);
            store_tile(work->batch->columns.indices, columns_of(work, down),
                       columns_of(work, across), totals + set * TILE_AREA,
                       work->sums->triangles[set]);
        }
    }
}

bool phl_add_row_batch(phl_gram_sums *sums, const phl_row_batch *batch, double *scratch,
                       phl_error *error) {
    addition work = {sums, batch, phl_cpu_simd(), phl_part_count(batch->columns.count, TILE),
                     .strips = phl_align_to_line(scratch)};
    work.totals = strip_row(&work, work.strip_count, 0);
    if (!PHL_NEW(work.group_starts, batch->count + 1, error)) {
        return false;
    }
    work.group_starts[0] = 0;
    for (int64_t *start = work.group_starts; *start < batch->count; start++, work.group_count++) {
        start[1] = phl_end_of_key(batch->rows, batch->count, *start);
    }
    bool ok = PHL_NEW_ZEROED(work.filled, work.strip_count * work.group_count, error);
    if (ok) {
        int64_t entries = batch->count * batch->columns.count;
        phl_run_parts(work.group_count, entries, pack_group, &work);
        phl_run_parts(work.strip_count, entries, add_tile_row, &work);
    }
    free(work.group_starts);
    free(work.filled);
    return ok;
}
