#include "learn/tall/tall_task.h"

typedef struct request {
    const phl_tall_task *task;
    phl_slot_fits fits;
    int64_t slot_count; /* that the result covers */
    const double *step;
    double length;
} request;

typedef struct tile_state {
    _Alignas(64) double signs[PHL_TILE_ROWS];
    double decisions[PHL_TILE_ROWS], curvatures[PHL_TILE_ROWS];
    const double *weights;
} tile_state;

static void start_tile(const phl_tall_task *task, const phl_tile *tile, tile_state *state) {
    state->weights = task->rows->weights + tile->index * PHL_TILE_ROWS;
    for (int64_t i = 0; i < tile->row_count; i++) {
        state->signs[i] = task->labels[tile->first_row + i] == task->positive ? 1 : -1;
    }
    phl_zero(state->signs + tile->row_count, PHL_TILE_ROWS - tile->row_count);
}

/* A row outside the training set may have any decision, and 0 times infinity is not 0. */
static void clear_others(const tile_state *state, double *values) {
    for (int i = 0; i < PHL_TILE_ROWS; i++) {
        values[i] = state->weights[i] > 0 ? values[i] : 0;
    }
}

static double find_loss(const phl_tall_task *task, const phl_tile *tile, tile_state *state,
                        double *residuals) {
    clear_others(state, state->decisions);
    phl_loss_rows rows = {PHL_TILE_ROWS,    state->signs, state->weights,
                          state->decisions, residuals,    state->curvatures};
    return phl_weighted_loss(task->task.objective.loss, tile->simd, &rows);
}

static bool run(const request *wanted, phl_columns columns, phl_tile_job *job, int64_t sum_count,
                int64_t scratch_columns, double *sums, phl_error *error) {
    phl_pass pass = phl_tall_pass(wanted->task->rows, columns);
    pass.job = job;
    pass.context = wanted;
    pass.sum_count = sum_count;
    pass.scratch_count = scratch_columns * PHL_TILE_ROWS;
    return phl_pass_run(wanted->task->rows->store, pass, sums, error);
}

static void evaluate_tile(const void *context, const phl_tile *tile, double *sums,
                          double *residuals) {
    const request *wanted = context;
    phl_slot_fits fits = wanted->fits;
    int64_t stride = PHL_CORRELATIONS + wanted->slot_count;
    tile_state state;
    start_tile(wanted->task, tile, &state);
    for (int64_t fit = 0; fit < fits.count; fit++) {
        double *own = residuals + fit * PHL_TILE_ROWS;
        phl_tile_combine(tile, fits.width, fits.coefficients + fit * fits.width, state.decisions);
        sums[fit * stride + PHL_LOSS_SUM] += find_loss(wanted->task, tile, &state, own);
        sums[fit * stride + PHL_RESIDUAL_SQUARE] += phl_inner(own, own, PHL_TILE_ROWS);
    }
    phl_tile_correlate(tile, wanted->slot_count,
                       (phl_tile_products){fits.count, residuals, sums + PHL_CORRELATIONS, stride});
}

bool phl_tall_evaluate(const phl_tall_task *task, phl_columns columns, phl_slot_fits fits,
                       double *sums, phl_error *error) {
    request wanted = {task, fits, .slot_count = task->rows->basis_count + columns.count};
    return run(&wanted, columns, evaluate_tile, fits.count * (PHL_CORRELATIONS + wanted.slot_count),
               fits.count, sums, error);
}

static void probe_tile(const void *context, const phl_tile *tile, double *sums, double *scratch) {
    const request *wanted = context;
    double *direction = scratch;
    double *residuals = scratch + PHL_TILE_ROWS;
    tile_state state;
    start_tile(wanted->task, tile, &state);
    phl_tile_combine(tile, wanted->fits.width, wanted->fits.coefficients, state.decisions);
    phl_tile_combine(tile, wanted->fits.width, wanted->step, direction);
    clear_others(&state, direction);
    phl_add_scaled(state.decisions, wanted->length, direction, PHL_TILE_ROWS);
    sums[0] += find_loss(wanted->task, tile, &state, residuals);
    sums[1] -= phl_inner(residuals, direction, PHL_TILE_ROWS);
    for (int i = 0; i < PHL_TILE_ROWS; i++) {
        state.curvatures[i] *= direction[i];
    }
    sums[2] += phl_inner(state.curvatures, direction, PHL_TILE_ROWS);
}

bool phl_tall_probe(const phl_tall_task *task, phl_columns columns, const double *coefficients,
                    const double *step, double length, phl_line_point *point, phl_error *error) {
    request wanted = {task,
                      {1, task->rows->basis_count + columns.count, coefficients},
                      .step = step,
                      .length = length};
    double sums[3] = {0};
    bool ok = run(&wanted, columns, probe_tile, PHL_LENGTH(sums), 2, sums, error);
    *point = (phl_line_point){sums[0], sums[1], sums[2]};
    return ok;
}

static void add_hessian(const void *context, const phl_tile *tile, double *hessian, double *panel) {
    const request *wanted = context;
    tile_state state;
    start_tile(wanted->task, tile, &state);
    phl_tile_combine(tile, wanted->fits.width, wanted->fits.coefficients, state.decisions);
    find_loss(wanted->task, tile, &state, panel);
    phl_tile_add_gram(tile, wanted->slot_count, state.curvatures, panel, hessian);
}

bool phl_tall_hessian(const phl_tall_task *task, phl_columns columns, const double *coefficients,
                      int64_t order, double *hessian, phl_error *error) {
    int64_t first = task->rows->basis_count;
    request wanted = {task, {1, first + columns.count, coefficients}, .slot_count = order};
    if (!run(&wanted, columns, add_hessian, order * order, order, hessian, error)) {
        return false;
    }
    phl_mirror_upper(hessian, order);
    /* The first slot is all ones, so its entry is the total curvature. */
    double least = phl_added_curvature(hessian[0]);
    for (int64_t slot = 0; slot < order; slot++) {
        double spread =
            slot < first ? 1 : task->rows->store->spreads[columns.indices[slot - first]];
        hessian[slot * order + slot] += least * spread * spread;
    }
    return true;
}
