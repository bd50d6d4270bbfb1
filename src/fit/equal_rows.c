#include "fit/equal_rows.h"

#include <inttypes.h>

#include "base/memory.h"
#include "base/sort.h"
#include "model/digest.h"
#include "runtime/log.h"

/* It takes a pass of its own, so a larger matrix is not compared. With a few columns, independent
 * rows are often equal. */
enum { MOST_VALUES_READ = 1 << 25, VALUES_AT_ONCE = 1 << 18, FEWEST_CELLS = 8 };

enum { ROWS_A_HARMLESS_REPEAT = 50 };

static uint64_t hash_of(uint64_t before, const double *values, int64_t count) {
    return phl_digest_add((phl_digest){before, 0}, values, count * sizeof *values).low;
}

/* Collective. Each rank reads its share of the rows. */
static bool hash_features(const phl_comm *comm, const phl_feature_matrix *matrix,
                          phl_keyed *entries, phl_error *error) {
    int64_t start = phl_share_start(matrix->row_count, comm->rank, comm->size);
    int64_t end = phl_share_start(matrix->row_count, comm->rank + 1, comm->size);
    int64_t cells = matrix->column_count;
    int64_t rows_at_once = VALUES_AT_ONCE / cells + 1;
    double *rows = NULL;
    bool ok = PHL_NEW(rows, rows_at_once * cells, error);
    for (int64_t first = start; ok && first < end; first += rows_at_once) {
        phl_window window = {first, PHL_MIN(rows_at_once, end - first), 0, cells};
        ok = phl_read_features(matrix, window, rows, error);
        for (int64_t i = 0; ok && i < window.row_count; i++) {
            entries[first + i].key = hash_of(entries[first + i].key, rows + i * cells, cells);
        }
    }
    free(rows);
    memset(entries, 0, start * sizeof *entries);
    memset(entries + end, 0, (matrix->row_count - end) * sizeof *entries);
    return ok && PHL_ALLREDUCE_DISJOINT(comm, entries, matrix->row_count, error);
}

/* Sets each row's group to the first row with its key, and counts the rows that are not first. */
static bool number_keys(const phl_keyed *entries, int64_t count, int64_t *group, int64_t *repeats,
                        phl_error *error) {
    phl_keyed *order = NULL;
    if (!PHL_NEW(order, count, error)) {
        return false;
    }
    memcpy(order, entries, count * sizeof *order);
    bool ok = phl_link_equal_keys(order, count, group, error);
    *repeats = 0;
    for (int64_t row = 0; ok && row < count; row++) {
        *repeats += group[row] != row;
    }
    free(order);
    return ok;
}

bool phl_group_equal_rows(const phl_comm *comm, phl_sample_table *table,
                          const phl_feature_matrix *matrix, bool verbose, phl_error *error) {
    int64_t cells = matrix->column_count;
    if (table->group != NULL || table->scan != NULL || table->neighbours.parent != NULL ||
        cells < FEWEST_CELLS || table->count > MOST_VALUES_READ / cells) {
        return true;
    }
    phl_keyed *entries = NULL;
    int64_t repeats = 0;
    bool ok = PHL_NEW(entries, table->count, error) && PHL_NEW(table->group, table->count, error);
    for (int64_t row = 0; ok && row < table->count; row++) {
        entries[row] = (phl_keyed){hash_of(0, &table->target[row], 1), row};
        if (table->covariate_count > 0) {
            entries[row].key =
                hash_of(entries[row].key, table->covariates + row * table->covariate_count,
                        table->covariate_count);
        }
    }
    /* Measured targets seldom repeat, and then the matrix need not be read. */
    ok = ok && number_keys(entries, table->count, table->group, &repeats, error) &&
         (repeats == 0 || (hash_features(comm, matrix, entries, error) &&
                           number_keys(entries, table->count, table->group, &repeats, error)));
    if (repeats == 0) {
        free(table->group);
        table->group = NULL;
    } else if (ok && verbose) {
        phl_note("%" PRId64 " rows repeat another, and equal rows stay on one side of every fold "
                 "(group_by: none overrides this)",
                 repeats);
    }
    free(entries);
    return ok;
}

static int64_t commonest_of(const int64_t *first, int64_t count, int64_t *sizes) {
    int64_t commonest = 0;
    for (int64_t row = 0; row < count; row++) {
        commonest = ++sizes[first[row]] > sizes[commonest] ? first[row] : commonest;
    }
    return commonest;
}

bool phl_warn_of_parted_rows(const phl_sample_table *table, int64_t cells, const uint64_t *hashes,
                             phl_error *error) {
    if (table->scan != NULL || table->neighbours.parent != NULL || cells < FEWEST_CELLS) {
        return true;
    }
    phl_keyed *entries = NULL;
    int64_t *first = NULL, *sizes = NULL;
    bool ok = PHL_NEW(entries, table->count, error) && PHL_NEW(first, table->count, error) &&
              PHL_NEW_ZEROED(sizes, table->count, error);
    for (int64_t row = 0; ok && row < table->count; row++) {
        entries[row] = (phl_keyed){hashes[row], row};
    }
    ok = ok && phl_link_equal_keys(entries, table->count, first, error);
    /* Unrelated samples may share one row, such as that of an empty diagram. */
    int64_t spared = ok ? commonest_of(first, table->count, sizes) : 0;
    int64_t parted = 0;
    for (int64_t row = 0; ok && row < table->count; row++) {
        bool together = table->group != NULL && table->group[row] >= 0 &&
                        table->group[row] == table->group[first[row]];
        parted += first[row] != row && first[row] != spared && !together;
    }
    if (parted * ROWS_A_HARMLESS_REPEAT > table->count) {
        phl_warn("%" PRId64 " rows have the features of a row in another group; if they are "
                 "repeated measurements, the scores and the verdict are too good, so "
                 "give each sample a number in /samples/group",
                 parted);
    }
    free(entries);
    free(first);
    free(sizes);
    return ok;
}
