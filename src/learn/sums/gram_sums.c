#include "learn/sums/gram_sums.h"

bool phl_gram_sums_create(int64_t order, int count, phl_gram_sums *sums, phl_error *error) {
    *sums = (phl_gram_sums){.order = order, .count = count};
    bool ok = true;
    for (int set = 0; ok && set < count; set++) {
        ok = PHL_NEW_LAZY(sums->triangles[set], phl_triangle_size(order), error);
    }
    return ok;
}

void phl_gram_sums_free(phl_gram_sums *sums) {
    for (int set = 0; set < sums->count; set++) {
        free(sums->triangles[set]);
    }
    *sums = (phl_gram_sums){0};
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
    double *shrunk = realloc(triangle, (size_t)(next - triangle + 1) * sizeof *triangle);
    work->sums->triangles[set] = shrunk != NULL ? shrunk : triangle;
}

void phl_gram_sums_select(phl_gram_sums *sums, phl_columns columns, const double *factors) {
    phl_run_parts(sums->count, sums->count * phl_triangle_size(columns.count), select_in_set,
                  &(selection){sums, columns, factors});
    sums->order = columns.count;
}

void phl_gram_sums_row(const phl_gram_sums *sums, phl_set_mask sets, int64_t row, double *values) {
    phl_zero(values, row + 1);
    for (; sets != 0; sets &= sets - 1) {
        phl_add_scaled(values, 1, sums->triangles[__builtin_ctzll(sets)] + phl_triangle_size(row),
                       row + 1);
    }
}
