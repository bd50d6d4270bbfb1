#include "learn/sums/gram_sums.h"

#include <cblas.h>

/* A tile of products stays in the cache while it is added to each set. */
enum { TILE = 144 };

bool phl_gram_sums_create(int64_t order, int count, phl_gram_sums *sums, phl_error *error) {
    *sums = (phl_gram_sums){.order = order, .count = count};
    bool ok = true;
    for (int set = 0; ok && set < count; set++) {
        ok = PHL_NEW_ZEROED(sums->triangles[set], phl_triangle_size(order), error);
    }
    return ok;
}

void phl_gram_sums_free(phl_gram_sums *sums) {
    for (int set = 0; set < sums->count; set++) {
        free(sums->triangles[set]);
    }
    *sums = (phl_gram_sums){0};
}

typedef struct addition {
    phl_gram_sums *sums;
    const double *panel;
    int64_t rows;
    phl_columns columns;
    phl_set_mask sets;
} addition;

static void add_tile(const addition *work, phl_range down, phl_range across, const double *tile) {
    const int64_t *columns = work->columns.indices;
    /* Runs of neighbouring columns, whose additions vectorise. */
    int64_t starts[TILE + 1];
    int run_count = 0;
    for (int64_t j = across.first; j < across.end; j++) {
        if (j == across.first || columns[j] != columns[j - 1] + 1) {
            starts[run_count++] = j;
        }
    }
    starts[run_count] = across.end;
    for (phl_set_mask left = work->sets; left != 0; left &= left - 1) {
        double *triangle = work->sums->triangles[__builtin_ctzll(left)];
        for (int64_t i = down.first; i < down.end; i++) {
            double *row = triangle + phl_triangle_size(columns[i]);
            const double *products = tile + (i - down.first) * TILE;
            for (int run = 0; run < run_count && starts[run] <= i; run++) {
                phl_add_scaled(row + columns[starts[run]], 1,
                               products + (starts[run] - across.first),
                               PHL_MIN(starts[run + 1], i + 1) - starts[run]);
            }
        }
    }
}

/* The longest rows of tiles come first, so that threads end together. */
static void add_tile_row(const void *context, int64_t part) {
    const addition *work = context;
    int64_t width = work->columns.count;
    phl_range down = phl_range_from((phl_part_count(width, TILE) - 1 - part) * TILE, TILE, width);
    _Alignas(64) double tile[TILE * TILE];
    for (int64_t first = 0; first < down.first; first += TILE) {
        cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, phl_range_length(down), TILE,
                    work->rows, 1, work->panel + down.first, width, work->panel + first, width, 0,
                    tile, TILE);
        add_tile(work, down, (phl_range){first, first + TILE}, tile);
    }
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, phl_range_length(down), work->rows, 1,
                work->panel + down.first, width, 0, tile, TILE);
    add_tile(work, down, down, tile);
}

void phl_gram_sums_add(phl_gram_sums *sums, const double *panel, int64_t rows, phl_columns columns,
                       phl_set_mask sets) {
    phl_run_parts(phl_part_count(columns.count, TILE), rows * phl_triangle_size(columns.count),
                  add_tile_row, &(addition){sums, panel, rows, columns, sets});
}

typedef struct selection {
    phl_gram_sums *sums;
    phl_columns columns;
    const double *factors;
} selection;

/* In place, since no entry moves towards the end. */
static void select_in_set(const void *context, int64_t set) {
    const selection *work = context;
    double *triangle = work->sums->triangles[set];
    double *next = triangle;
    for (int64_t i = 0; i < work->columns.count; i++) {
        const double *row = triangle + phl_triangle_size(work->columns.indices[i]);
        for (int64_t j = 0; j <= i; j++) {
            *next++ = row[work->columns.indices[j]] * work->factors[i] * work->factors[j];
        }
    }
    double *shrunk = realloc(triangle, (size_t)(next - triangle) * sizeof *triangle);
    work->sums->triangles[set] = shrunk != NULL ? shrunk : triangle;
}

void phl_gram_sums_select(phl_gram_sums *sums, phl_columns columns, const double *factors) {
    phl_run_parts(sums->count, sums->count * phl_triangle_size(columns.count), select_in_set,
                  &(selection){sums, columns, factors});
    sums->order = columns.count;
}

void phl_gram_sums_row(const phl_gram_sums *sums, phl_set_mask sets, int64_t row, int64_t length,
                       double *values) {
    phl_zero(values, length);
    for (; sets != 0; sets &= sets - 1) {
        phl_add_scaled(values, 1, sums->triangles[__builtin_ctzll(sets)] + phl_triangle_size(row),
                       length);
    }
}
