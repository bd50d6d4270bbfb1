#include "fit/tall_classes.h"

#include <inttypes.h>
#include <math.h>

#include "base/number_format.h"
#include "fit/stripe.h"
#include "learn/tall/store_columns.h"
#include "runtime/log.h"
#include "runtime/stop.h"

/* Bytes for each sample of the study: its entry in the table, the folds' lists and decisions. */
enum { SAMPLE_BYTES = 500 };

/* The program itself, and the scratch of its passes. */
static const double FIXED_BYTES = 100e6;

/* Even a rank with too little memory keeps a working set of columns, in this share of it. */
static const double LEAST_KEPT = 0.25;

static bool read_rows(void *context, int64_t first_row, int64_t count, double *cells,
                      phl_error *error) {
    const phl_tall_classes *classes = context;
    const phl_feature_matrix *matrix = &classes->problem->matrix;
    phl_window window = {first_row, count, 0, matrix->column_count};
    if (!phl_may_continue(0, error) || !phl_read_finite(matrix, window, cells, error)) {
        return false;
    }
    if (classes->moments != NULL) {
        phl_cell_moments_add(classes->moments, classes->problem, window, cells);
    }
    return true;
}

/* What is left beside the samples and the Hessian. That of ridge may cover all cells, and comes
 * with its factor, a partial sum and the eigenvectors; the lasso's seldom covers half of them. */
static int64_t bytes_to_keep(const phl_problem *problem, int64_t memory) {
    double cells = (double)problem->layout.cell_count;
    double squares = problem->objective.l1_ratio == 0 ? 5 : 1;
    double others = FIXED_BYTES + SAMPLE_BYTES * (double)problem->table.count +
                    sizeof(double) * cells * (squares * cells + 2 * PHL_TILE_ROWS);
    return (int64_t)fmax((double)memory - others, LEAST_KEPT * (double)memory);
}

static void log_layout(const phl_row_store *store) {
    int size = store->ranks.comm.size;
    int64_t kept = PHL_MIN(store->slot_count, store->column_count);
    double bytes = sizeof(double) * (double)(store->training_tile_count * PHL_TILE_ROWS * kept);
    phl_note("layout: %d rank%s, with the rows split (%s a rank)", size, size == 1 ? "" : "s",
             phl_format_bytes(bytes).text);
    if (kept < store->column_count) {
        phl_note("only %" PRId64 " of %" PRId64
                 " cells fit into memory, so the rows are read again "
                 "and again; more ranks or more memory would be faster",
                 kept, store->column_count);
    }
}

bool phl_tall_classes_read(const phl_comm *comm, int64_t memory, const phl_problem *problem,
                           phl_tall_classes *classes, phl_cell_selection *selection,
                           phl_error *error) {
    phl_row_store *store = &classes->store;
    phl_tile_source source = {problem->table.count, problem->matrix.column_count, read_rows,
                              classes};
    phl_cell_moments moments;
    classes->problem = problem;
    classes->moments = &moments;
    bool ok = phl_cell_moments_create(problem, &moments, error) &&
              phl_row_store_create(&(phl_ranks){*comm, &phl_lapack_backend}, source,
                                   phl_training_rows(problem), bytes_to_keep(problem, memory),
                                   store, error) &&
              phl_select_cells_of_rows(comm, problem, &moments, selection, error);
    classes->moments = NULL;
    phl_cell_moments_free(&moments);
    ok = ok && phl_comm_barrier(comm, true, error) &&
         phl_row_store_select(store, (phl_columns){selection->count, selection->cells},
                              selection->factors, error) &&
         (problem->objective.l1_ratio > 0 || phl_row_store_rotate(store, error));
    if (ok && problem->verbose) {
        log_layout(store);
    }
    return ok;
}
