#include "learn/tall/pass.h"

/* Threads take parts, which are runs of tiles with sums and scratch of their own. */
enum { MOST_PARTS = 64, LEAST_TILES_A_PART = 4, VALUES_OF_ALL_PARTS = 1 << 22 };

typedef struct parts {
    phl_row_store *store;
    const phl_pass *pass;
    int64_t tile_count, count;
    int64_t stride; /* from one part's room to the next one's */
    double *room;   /* for its scratch, its pointers to columns and its sums */
} parts;

static int64_t width_of(const phl_pass *pass) {
    return pass->term_count + pass->columns.count;
}

static bool is_visited(const parts *all, int64_t tile) {
    return all->pass->visits == NULL || all->pass->visits[tile];
}

static double *sums_of(const parts *all, int64_t part) {
    return all->room + part * all->stride + all->pass->scratch_count + width_of(all->pass);
}

static bool must_read(const parts *all, int64_t tile) {
    phl_columns columns = all->pass->columns;
    for (int64_t j = 0; j < columns.count; j++) {
        if (phl_kept_column(all->store, tile, columns.indices[j]) == NULL) {
            return true;
        }
    }
    return false;
}

static void visit(const parts *all, int64_t part, int64_t index) {
    const phl_row_store *store = all->store;
    const phl_pass *pass = all->pass;
    double *scratch = all->room + part * all->stride;
    _Static_assert(sizeof(double *) <= sizeof(double), "pointers take the room of numbers");
    const double **columns = (void *)(scratch + pass->scratch_count);
    for (int64_t term = 0; term < pass->term_count; term++) {
        columns[term] = pass->terms + (index * pass->term_count + term) * PHL_TILE_ROWS;
    }
    for (int64_t j = 0; j < pass->columns.count; j++) {
        int64_t column = pass->columns.indices[j];
        const double *kept = phl_kept_column(store, index, column);
        columns[pass->term_count + j] =
            kept != NULL ? kept : store->staged + column * PHL_TILE_ROWS;
    }
    phl_tile tile = {index, store->first_rows[index], phl_rows_in_tile(store, index), columns,
                     store->simd};
    pass->job(pass->context, &tile, sums_of(all, part), scratch);
}

/* Without `error`, no tile has to be read. */
static bool visit_part(const parts *all, int64_t part, phl_error *error) {
    phl_zero(sums_of(all, part), all->pass->sum_count);
    phl_range tiles = phl_even_range(all->tile_count, part, all->count);
    for (int64_t tile = tiles.first; tile < tiles.end; tile++) {
        if (!is_visited(all, tile)) {
            continue;
        }
        if (error != NULL && must_read(all, tile) &&
            !phl_row_store_stage(all->store, tile, all->pass->columns, error)) {
            return false;
        }
        visit(all, part, tile);
    }
    return true;
}

static void visit_kept_part(const void *context, int64_t part) {
    visit_part(context, part, NULL);
}

static bool sum_own_tiles(phl_row_store *store, const phl_pass *pass, double *sums,
                          phl_error *error) {
    parts all = {store, pass, .tile_count = store->training_tile_count};
    for (int64_t tile = all.tile_count; pass->visits != NULL && tile < store->tile_count; tile++) {
        all.tile_count = pass->visits[tile] ? tile + 1 : all.tile_count;
    }
    all.stride = phl_part_count(pass->scratch_count + width_of(pass) + pass->sum_count + 1,
                                PHL_LINE_VALUES) *
                 PHL_LINE_VALUES;
    all.count = PHL_MIN(all.tile_count / LEAST_TILES_A_PART, VALUES_OF_ALL_PARTS / all.stride);
    all.count = PHL_MAX(PHL_MIN(all.count, MOST_PARTS), 1);
    if (!PHL_RESERVE(store->scratch, store->scratch_capacity,
                     all.count * all.stride + PHL_LINE_VALUES, error)) {
        return false;
    }
    all.room = phl_align_to_line(store->scratch);
    /* The last tile lacks whatever another does. */
    bool reads = all.tile_count > 0 && must_read(&all, all.tile_count - 1);
    if (!reads) {
        phl_run_parts(all.count, all.tile_count * PHL_TILE_ROWS * width_of(pass), visit_kept_part,
                      &all);
    }
    phl_zero(sums, pass->sum_count);
    for (int64_t part = 0; part < all.count; part++) {
        if (reads && !visit_part(&all, part, error)) {
            return false;
        }
        phl_add_scaled(sums, 1, sums_of(&all, part), pass->sum_count);
    }
    return true;
}

bool phl_pass_run(phl_row_store *store, phl_pass pass, double *sums, phl_error *error) {
    if (!phl_ranks_agree(&store->ranks, sum_own_tiles(store, &pass, sums, error), error)) {
        return false;
    }
    phl_ranks_sum(&store->ranks, sums, pass.sum_count);
    return true;
}

typedef struct moment_sums {
    int64_t term_count, column_count;
    const double *weights;
} moment_sums;

static void add_moments(const void *context, const phl_tile *tile, double *sums, double *scratch) {
    const moment_sums *wanted = context;
    const double *weights = wanted->weights + tile->index * PHL_TILE_ROWS;
    for (int64_t j = 0; j < wanted->column_count; j++) {
        const double *column = tile->columns[wanted->term_count + j];
        for (int i = 0; i < PHL_TILE_ROWS; i++) {
            scratch[i] = weights[i] * column[i];
        }
        double *sum = sums + j;
        for (int64_t term = 0; term < PHL_MAX(wanted->term_count, 1); term++) {
            *sum += wanted->term_count > 0 ? phl_inner(scratch, tile->columns[term], PHL_TILE_ROWS)
                                           : phl_inner(weights, column, PHL_TILE_ROWS);
            sum += wanted->column_count;
        }
        *sum += phl_inner(scratch, column, PHL_TILE_ROWS);
    }
}

bool phl_pass_moments(phl_row_store *store, phl_pass pass, const double *weights, double *moments,
                      phl_error *error) {
    moment_sums wanted = {pass.term_count, pass.columns.count, weights};
    pass.job = add_moments;
    pass.context = &wanted;
    pass.sum_count = (PHL_MAX(pass.term_count, 1) + 1) * pass.columns.count;
    pass.scratch_count = PHL_TILE_ROWS;
    return phl_pass_run(store, pass, moments, error);
}
