#include "learn/tall/store_columns.h"

#include <math.h>

#include "base/sort.h"
#include "learn/tall/pass.h"

/* A column is constant if no more than this share of its square is left by a second centring. */
static const double CONSTANT = 1e-12;

static phl_columns all_columns(const phl_row_store *store) {
    return (phl_columns){store->column_count, store->by_spread};
}

/* Each column's mean and mean square over the training rows, in the order of all_columns. */
static bool measure(phl_row_store *store, double *moments, phl_error *error) {
    phl_pass pass = {.columns = all_columns(store)};
    bool ok = phl_pass_moments(store, pass, store->is_training, moments, error);
    phl_rescale(moments, 1 / (double)store->training_count, ok ? 2 * store->column_count : 0);
    return ok;
}

typedef struct adjustment {
    const phl_row_store *store;
    const double *factors, *means; /* either may be NULL */
} adjustment;

static void adjust_tile(const void *context, int64_t tile) {
    const adjustment *by = context;
    for (int64_t column = 0; column < by->store->column_count; column++) {
        double *values = phl_kept_column(by->store, tile, column);
        double factor = by->factors != NULL ? by->factors[column] : 1;
        double mean = by->means != NULL ? by->means[column] : 0;
        for (int64_t i = 0; values != NULL && (factor != 1 || mean != 0) && i < PHL_TILE_ROWS;
             i++) {
            values[i] = phl_adjusted_cell(values[i], factor, mean);
        }
    }
}

static void adjust_kept(const phl_row_store *store, const double *factors, const double *means) {
    phl_run_parts(store->training_tile_count, PHL_THREADED_ENTRIES, adjust_tile,
                  &(adjustment){store, factors, means});
}

static bool find_spreads(phl_row_store *store, double *moments, phl_error *error) {
    int64_t count = store->column_count;
    phl_keyed *ranking = NULL;
    bool ok = measure(store, moments, error) && PHL_NEW(ranking, count, error);
    for (int64_t j = 0; ok && j < count; j++) {
        int64_t column = store->by_spread[j];
        double square = moments[count + j];
        store->spreads[column] =
            square - moments[j] * moments[j] > CONSTANT * square ? sqrt(square) : 0;
        ranking[column] = (phl_keyed){phl_double_key(-store->spreads[column]), column};
        ok = isfinite(square) ||
             PHL_FAIL(error, PHL_BAD_INPUT, "feature %lld is too large to square",
                      (long long)store->cells[column]);
    }
    ok = ok && phl_sort_keyed(ranking, count, error);
    for (int64_t j = 0; ok && j < count; j++) {
        store->by_spread[j] = ranking[j].item;
    }
    free(ranking);
    return phl_ranks_agree(&store->ranks, ok, error);
}

bool phl_row_store_select(phl_row_store *store, phl_columns cells, const double *factors,
                          phl_error *error) {
    int64_t count = store->column_count = cells.count;
    store->cells = cells.indices;
    store->factors = factors;
    double *moments = NULL;
    bool ok = PHL_NEW_ZEROED(store->means, count, error) && PHL_NEW(store->spreads, count, error) &&
              PHL_NEW(store->by_spread, count, error) && PHL_NEW(store->slot_of, count, error) &&
              PHL_NEW_ZEROED(store->last_use, count, error) && PHL_NEW(moments, 2 * count, error);
    ok = phl_ranks_agree(&store->ranks, ok, error);
    for (int64_t column = 0; ok && column < count; column++) {
        store->by_spread[column] = column;
        store->slot_of[column] = phl_keeps_all_cells(store) ? cells.indices[column] : -1;
    }
    if (ok) {
        adjust_kept(store, factors, NULL);
    }
    ok = ok && phl_row_store_keep(store, all_columns(store), error) &&
         measure(store, moments, error);
    if (ok) {
        phl_copy(store->means, moments, count);
        adjust_kept(store, NULL, store->means);
    }
    ok = ok && find_spreads(store, moments, error);
    free(moments);
    return ok;
}

static void add_gram(const void *context, const phl_tile *tile, double *gram, double *panel) {
    const phl_row_store *store = context;
    phl_tile_add_gram(tile, store->column_count, store->is_training + tile->index * PHL_TILE_ROWS,
                      panel, gram);
}

/* The root finds the eigenvectors of the Gram matrix, which is in the order of the columns. */
static bool find_rotation(phl_row_store *store, double *gram, double *values, phl_error *error) {
    int64_t count = store->column_count;
    phl_pass pass = {.columns = all_columns(store),
                     .job = add_gram,
                     .context = store,
                     .sum_count = count * count,
                     .scratch_count = count * PHL_TILE_ROWS};
    if (!phl_pass_run(store, pass, gram, error)) {
        return false;
    }
    phl_mirror_upper(gram, count);
    phl_cyclic_matrix matrix = {count, count, gram};
    bool ok = !phl_ranks_is_root(&store->ranks) ||
              phl_lapack_backend.diagonalise(&store->ranks, &matrix, values, error);
    if (!phl_ranks_agree(&store->ranks, ok, error)) {
        return false;
    }
    phl_ranks_broadcast(&store->ranks, gram, count * count);
    /* So that a constant column's weight is exactly 0. */
    for (int64_t i = 0; i < count * count; i++) {
        gram[i] = store->spreads[i % count] > 0 ? gram[i] : 0;
    }
    return true;
}

static void rotate_tile(const void *context, const phl_tile *tile, double *sums, double *scratch) {
    (void)sums;
    const phl_row_store *store = context;
    double *components = scratch + store->column_count * PHL_TILE_ROWS;
    for (int64_t column = 0; column < store->column_count; column++) {
        phl_copy(scratch + column * PHL_TILE_ROWS, tile->columns[column], PHL_TILE_ROWS);
    }
    phl_rotate_tile(store, scratch, components);
    for (int64_t column = 0; column < store->column_count; column++) {
        phl_copy(phl_kept_column(store, tile->index, column), components + column * PHL_TILE_ROWS,
                 PHL_TILE_ROWS);
    }
}

/* The eigenvectors are orthogonal whatever the rounding of the Gram matrix, so ridge loses nothing.
 * The components' spreads are measured afresh, since the small eigenvalues are mere rounding. */
bool phl_row_store_rotate(phl_row_store *store, phl_error *error) {
    int64_t count = store->column_count;
    double lacking = count > store->slot_count;
    phl_ranks_sum(&store->ranks, &lacking, 1);
    if (lacking > 0 || count == 0) {
        return true;
    }
    for (int64_t column = 0; column < count; column++) {
        store->by_spread[column] = column;
    }
    phl_pass pass = {.columns = all_columns(store),
                     .job = rotate_tile,
                     .context = store,
                     .scratch_count = 2 * count * PHL_TILE_ROWS};
    double *work = NULL;
    bool ok = PHL_NEW(store->rotation, count * count, error) && PHL_NEW(work, 2 * count, error);
    ok = phl_ranks_agree(&store->ranks, ok, error) &&
         find_rotation(store, store->rotation, work, error) &&
         phl_pass_run(store, pass, work, error) && find_spreads(store, work, error);
    free(work);
    return ok;
}
