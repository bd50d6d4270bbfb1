#include "learn/sums/row_batch.h"

#include <math.h>

enum { TILE = 48, TILE_AREA = TILE * TILE };

/* The rows of one product stay in the first-level cache. */
enum { ROWS_AT_ONCE = 64 };

/* The part of a tile that is summed in registers. */
typedef struct block_shape {
    int height, width;
} block_shape;

enum { MOST_BLOCK_HEIGHT = 8, MOST_BLOCK_WIDTH = 24 };

typedef struct addition {
    phl_gram_sums *sums;
    const phl_row_batch *batch;
    phl_simd simd;
    int64_t strip_count;
    double *strips; /* strips × rows × TILE: the columns, padded with zeros */
    bool *filled;   /* strips × rows: whether the row is more than nil there */
    double *totals; /* strips × sets × TILE_AREA */
} addition;

/* Some rows of two strips, which all belong to the same sets. */
typedef struct product {
    const double *left, *right;
    int count;
    int64_t starts[ROWS_AT_ONCE];
    phl_set_mask sets;
    double *totals;
} product;

int64_t phl_batch_scratch_size(const phl_gram_sums *sums, int64_t row_count) {
    return phl_part_count(sums->order, TILE) *
               (row_count * TILE + (int64_t)sums->count * TILE_AREA) +
           PHL_LINE_VALUES;
}

static phl_range columns_of(const addition *work, int64_t strip) {
    return phl_range_from(strip * TILE, TILE, work->batch->columns.count);
}

static double *strip_row(const addition *work, int64_t strip, int64_t row) {
    return work->strips + (strip * work->batch->count + row) * TILE;
}

static void pack_row(const addition *work, int64_t place) {
    const phl_row_batch *batch = work->batch;
    const double *row = batch->values + batch->rows[place].item * work->sums->order;
    for (int64_t strip = 0; strip < work->strip_count; strip++) {
        phl_range part = columns_of(work, strip);
        double *packed = strip_row(work, strip, place);
        bool filled = false;
        for (int64_t j = part.first; j < part.end; j++, packed++) {
            *packed = row[batch->columns.indices[j]];
            filled |= fabs(*packed) > batch->nil[j];
        }
        phl_zero(packed, TILE - phl_range_length(part));
        work->filled[strip * batch->count + place] = filled;
    }
}

static void pack_rows(const void *context, int64_t part) {
    const addition *work = context;
    phl_range rows = phl_range_from(part * ROWS_AT_ONCE, ROWS_AT_ONCE, work->batch->count);
    for (int64_t place = rows.first; place < rows.end; place++) {
        pack_row(work, place);
    }
}

PHL_INLINE void add_block(const product *rows, int down, int across, block_shape shape) {
    double sums[MOST_BLOCK_HEIGHT][MOST_BLOCK_WIDTH] = {0};
    for (int k = 0; k < rows->count; k++) {
        const double *left = rows->left + rows->starts[k] + down;
        const double *right = rows->right + rows->starts[k] + across;
#pragma GCC unroll 8
        for (int i = 0; i < shape.height; i++) {
#pragma omp simd
            for (int j = 0; j < shape.width; j++) {
                sums[i][j] += left[i] * right[j];
            }
        }
    }
    for (phl_set_mask sets = rows->sets; sets != 0; sets &= sets - 1) {
        double *totals = rows->totals + (__builtin_ctzll(sets) * TILE_AREA + down * TILE + across);
#pragma GCC unroll 8
        for (int i = 0; i < shape.height; i++) {
#pragma omp simd
            for (int j = 0; j < shape.width; j++) {
                totals[i * TILE + j] += sums[i][j];
            }
        }
    }
}

PHL_INLINE void add_blocks(const product *rows, block_shape shape) {

    for (int across = 0; across < TILE; across += shape.width) {
        for (int down = 0; down < TILE; down += shape.height) {
            add_block(rows, down, across, shape);
        }
    }
}

static void add_product_baseline(const product *rows) {
    add_blocks(rows, (block_shape){4, 6});
}

PHL_TARGET_AVX2 static void add_product_avx2(const product *rows) {
    add_blocks(rows, (block_shape){4, 12});
}

PHL_TARGET_AVX512 static void add_product_avx512(const product *rows) {
    add_blocks(rows, (block_shape){MOST_BLOCK_HEIGHT, MOST_BLOCK_WIDTH});
}

static void (*const add_product[])(const product *) = {add_product_baseline, add_product_avx2,
                                                       add_product_avx512};

/* Returns the sets whose totals it has filled. */
static phl_set_mask multiply_tile(const addition *work, int64_t down, int64_t across,
                                  double *totals) {
    const phl_row_batch *batch = work->batch;
    const bool *left = work->filled + down * batch->count;
    const bool *right = work->filled + across * batch->count;
    product rows = {strip_row(work, down, 0), strip_row(work, across, 0), .totals = totals};
    phl_set_mask reached = 0;
    for (int64_t place = 0; place < batch->count;) {
        rows.sets = batch->rows[place].key;
        for (rows.count = 0; rows.count < ROWS_AT_ONCE && place < batch->count &&
                             batch->rows[place].key == rows.sets;
             place++) {
            rows.starts[rows.count] = place * TILE;
            rows.count += left[place] & right[place];
        }
        if (rows.count == 0) {
            continue;
        }
        for (phl_set_mask fresh = rows.sets & ~reached; fresh != 0; fresh &= fresh - 1) {
            phl_zero(totals + (int64_t)__builtin_ctzll(fresh) * TILE_AREA, TILE_AREA);
        }
        reached |= rows.sets;
        add_product[work->simd](&rows);
    }
    return reached;
}

static void store_tile(const int64_t *columns, phl_range down, phl_range across, const double *tile,
                       double *triangle) {
    /* A tile's rows are too short for the hardware to see them coming. */
    for (int64_t i = down.first; i < down.end; i++) {
        for (int64_t j = across.first; j < across.end; j += PHL_LINE_VALUES / 2) {
            __builtin_prefetch(triangle + phl_triangle_size(columns[i]) + columns[PHL_MIN(j, i)],
                               1);
        }
    }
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
    if (!PHL_NEW(work.filled, work.strip_count * batch->count, error)) {
        return false;
    }
    int64_t entries = batch->count * batch->columns.count;
    phl_run_parts(phl_part_count(batch->count, ROWS_AT_ONCE), entries, pack_rows, &work);
    phl_run_parts(work.strip_count, entries, add_tile_row, &work);
    free(work.filled);
    return true;
}
