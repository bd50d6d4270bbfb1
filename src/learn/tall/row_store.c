#include "learn/tall/row_store.h"

#include <cblas.h>

#include "base/sort.h"

static bool deal_tiles(phl_row_store *store, phl_rows training, phl_error *error) {
    const phl_comm *comm = &store->ranks.comm;
    int64_t total = phl_part_count(store->source.row_count, PHL_TILE_ROWS);
    bool *trains = NULL;
    int64_t *place_of = NULL;
    bool ok = PHL_NEW_ZEROED(trains, total, error) && PHL_NEW(place_of, total, error) &&
              PHL_NEW(store->first_rows, total / comm->size + 1, error);
    for (int64_t i = 0; ok && i < training.count; i++) {
        trains[phl_row_at(training, i) / PHL_TILE_ROWS] = true;
    }
    for (int64_t round = 0, turn = 0; ok && round < 2; round++) {
        store->training_tile_count = store->tile_count;
        for (int64_t tile = 0; tile < total; tile++) {
            if (trains[tile] != (round == 0)) {
                continue;
            }
            place_of[tile] = turn++ % comm->size == comm->rank ? store->tile_count++ : -1;
            if (place_of[tile] >= 0) {
                store->first_rows[place_of[tile]] = tile * PHL_TILE_ROWS;
            }
        }
    }
    ok =
        ok && PHL_NEW_ZEROED(store->is_training, store->training_tile_count * PHL_TILE_ROWS, error);
    for (int64_t i = 0; ok && i < training.count; i++) {
        int64_t row = phl_row_at(training, i);
        int64_t place = place_of[row / PHL_TILE_ROWS];
        if (place >= 0) {
            store->is_training[place * PHL_TILE_ROWS + row % PHL_TILE_ROWS] = 1;
        }
    }
    free(trains);
    free(place_of);
    return ok;
}

static bool read_tile(phl_row_store *store, int64_t tile, phl_error *error) {
    int64_t count = phl_rows_in_tile(store, tile);
    int64_t width = store->source.cell_count;
    phl_zero(store->rows + count * width, (PHL_TILE_ROWS - count) * width);
    return store->source.read(store->source.context, store->first_rows[tile], count, store->rows,
                              error);
}

/* Neighbouring cells share cache lines, so they are best taken one after another. */
static void take_cell(const phl_row_store *store, int64_t cell, double factor, double mean,
                      double *column) {
    for (int64_t i = 0; i < PHL_TILE_ROWS; i++) {
        column[i] =
            phl_adjusted_cell(store->rows[i * store->source.cell_count + cell], factor, mean);
    }
}

static void take_column(const phl_row_store *store, int64_t column, double *values) {
    take_cell(store, store->cells[column], store->factors[column], store->means[column], values);
}

bool phl_row_store_create(const phl_ranks *ranks, phl_tile_source source, phl_rows training,
                          int64_t bytes, phl_row_store *store, phl_error *error) {
    *store = (phl_row_store){.ranks = *ranks,
                             .simd = phl_cpu_simd(),
                             .source = source,
                             .training_count = training.count};
    if (!deal_tiles(store, training, error)) {
        return false;
    }
    int64_t height = store->training_tile_count * PHL_TILE_ROWS;
    store->slot_count =
        PHL_MIN(source.cell_count, bytes / (int64_t)sizeof(double) / PHL_MAX(height, 1));
    store->allocation =
        phl_allocate(height * store->slot_count + PHL_LINE_VALUES, sizeof(double), error);
    store->values = phl_align_to_line(store->allocation);
    bool ok = store->allocation != NULL &&
              PHL_NEW(store->rows, PHL_TILE_ROWS * source.cell_count, error) &&
              PHL_NEW(store->staged, PHL_TILE_ROWS * source.cell_count, error);
    for (int64_t tile = 0; ok && tile < store->tile_count; tile++) {
        ok = read_tile(store, tile, error);
        bool is_kept = ok && tile < store->training_tile_count && phl_keeps_all_cells(store);
        for (int64_t cell = 0; is_kept && cell < source.cell_count; cell++) {
            take_cell(store, cell, 1, 0,
                      store->values + (tile * store->slot_count + cell) * PHL_TILE_ROWS);
        }
    }
    return ok;
}

void phl_row_store_free(phl_row_store *store) {
    free(store->first_rows);
    free(store->is_training);
    free(store->means);
    free(store->spreads);
    free(store->by_spread);
    free(store->rotation);
    free(store->allocation);
    free(store->slot_of);
    free(store->last_use);
    free(store->rows);
    free(store->staged);
    free(store->scratch);
}

void phl_rotate_tile(const phl_row_store *store, const double *columns, double *components) {
    int64_t count = store->column_count;
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, PHL_TILE_ROWS, count, count, 1, columns,
                PHL_TILE_ROWS, store->rotation, count, 0, components, PHL_TILE_ROWS);
}

bool phl_row_store_stage(phl_row_store *store, int64_t tile, phl_columns columns,
                         phl_error *error) {
    if (!read_tile(store, tile, error)) {
        return false;
    }
    bool rotates = store->rotation != NULL;
    for (int64_t j = 0; j < (rotates ? store->column_count : columns.count); j++) {
        int64_t column = rotates ? j : columns.indices[j];
        if (rotates || phl_kept_column(store, tile, column) == NULL) {
            take_column(store, column, store->staged + column * PHL_TILE_ROWS);
        }
    }
    if (rotates) {
        phl_rotate_tile(store, store->staged, store->rows);
        phl_copy(store->staged, store->rows, store->column_count * PHL_TILE_ROWS);
    }
    return true;
}

/* Gives the slots to the columns that were used last, and then to the widest. Lists the new ones.
 */
static int64_t assign_slots(phl_row_store *store, const phl_keyed *ranking, bool *is_taken,
                            int64_t *added) {
    for (int64_t j = 0; j < store->column_count; j++) {
        int64_t *slot = &store->slot_of[ranking[j].item];
        *slot = j < store->slot_count ? *slot : -1;
        if (*slot >= 0) {
            is_taken[*slot] = true;
        }
    }
    int64_t count = 0;
    for (int64_t j = 0, slot = 0; j < PHL_MIN(store->slot_count, store->column_count); j++) {
        if (store->slot_of[ranking[j].item] < 0) {
            while (is_taken[slot]) {
                slot++;
            }
            store->slot_of[ranking[j].item] = slot++;
            added[count++] = ranking[j].item;
        }
    }
    return count;
}

static bool refill(phl_row_store *store, phl_error *error) {
    phl_keyed *ranking = NULL;
    bool *is_taken = NULL;
    int64_t *added = NULL;
    bool ok = PHL_NEW(ranking, store->column_count, error) &&
              PHL_NEW_ZEROED(is_taken, store->slot_count, error) &&
              PHL_NEW(added, store->slot_count, error);
    for (int64_t j = 0; ok && j < store->column_count; j++) {
        int64_t column = store->by_spread[j];
        ranking[j] = (phl_keyed){store->use_count - store->last_use[column], column};
    }
    ok = ok && phl_sort_keyed(ranking, store->column_count, error);
    int64_t count = ok ? assign_slots(store, ranking, is_taken, added) : 0;
    for (int64_t tile = 0; ok && tile < store->training_tile_count; tile++) {
        ok = read_tile(store, tile, error);
        for (int64_t j = 0; ok && j < count; j++) {
            take_column(store, added[j], phl_kept_column(store, tile, added[j]));
        }
    }
    free(ranking);
    free(is_taken);
    free(added);
    return ok;
}

bool phl_row_store_keep(phl_row_store *store, phl_columns columns, phl_error *error) {
    bool lacks = false;
    store->use_count++;
    for (int64_t j = 0; j < columns.count; j++) {
        store->last_use[columns.indices[j]] = store->use_count;
        lacks = lacks || store->slot_of[columns.indices[j]] < 0;
    }
    bool ok = !lacks || columns.count > store->slot_count || refill(store, error);
    return phl_ranks_agree(&store->ranks, ok, error);
}
