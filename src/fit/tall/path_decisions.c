#include "fit/tall/path_decisions.h"

#include <cblas.h>
#include <math.h>

enum { ROWS_A_PRODUCT = 128 };

/* Lists the places in the selection that any fit uses. */
static int64_t list_used(const phl_summed_paths *paths, phl_range places, int64_t *used) {
    const phl_process_groups *processes = paths->parts.processes;
    for (int64_t part = 0; part <= processes->problem->folds.count; part++) {
        for (int64_t place = places.first; place < places.end; place++) {
            const double *weights = phl_summed_fit(paths, part, place).weights;
            for (int64_t j = 0; j < processes->selection.count; j++) {
                used[j] |= weights[j] != 0;
            }
        }
    }
    int64_t count = 0;
    for (int64_t j = 0; j < processes->selection.count; j++) {
        if (used[j]) {
            used[count++] = j;
        }
    }
    return count;
}

static void pack_weights(const phl_summed_paths *paths, phl_range places,
                         phl_path_decider *decider) {
    const phl_cell_selection *selection = &paths->parts.processes->selection;
    double *next = decider->weights;
    for (int64_t part = 0; part <= decider->problem->folds.count; part++) {
        for (int64_t place = places.first; place < places.end; place++, next += decider->width) {
            phl_path_fit fit = phl_summed_fit(paths, part, place);
            for (int64_t j = 0; j < decider->cell_count; j++) {
                next[j] = fit.weights[decider->cells[j]] * selection->factors[decider->cells[j]];
            }
            phl_copy(next + decider->cell_count, fit.covariates,
                     decider->problem->table.covariate_count);
            next[decider->width - 1] = *fit.intercept;
        }
    }
    for (int64_t j = 0; j < decider->cell_count; j++) {
        decider->cells[j] = selection->cells[decider->cells[j]];
    }
}

bool phl_path_decider_create(const phl_summed_paths *paths, phl_range places,
                             phl_path_decider *decider, phl_error *error) {
    const phl_process_groups *processes = paths->parts.processes;
    const phl_problem *problem = processes->problem;
    int64_t height = phl_stripe_height(processes);
    int64_t lambdas = phl_range_length(places);
    *decider = (phl_path_decider){problem, .lambda_count = lambdas};
    if (!PHL_NEW_ZEROED(decider->cells, processes->selection.count, error)) {
        return false;
    }
    decider->cell_count = list_used(paths, places, decider->cells);
    decider->width = decider->cell_count + problem->table.covariate_count + 1;
    bool ok =
        PHL_NEW(decider->weights, (1 + problem->folds.count) * lambdas * decider->width, error) &&
        PHL_NEW(decider->rows, height, error) &&
        PHL_NEW(decider->panel, height * decider->width, error) &&
        PHL_NEW_ZEROED(decider->out_of_fold, height * lambdas, error) &&
        PHL_NEW(decider->final, height * lambdas, error) &&
        PHL_NEW(decider->starts, height + 1, error);
    if (ok) {
        pack_weights(paths, places, decider);
    }
    return ok;
}

void phl_path_decider_free(phl_path_decider *decider) {
    free(decider->cells);
    free(decider->weights);
    free(decider->rows);
    free(decider->panel);
    free(decider->out_of_fold);
    free(decider->final);
    free(decider->starts);
}

typedef struct stripe_job {
    const phl_path_decider *decider;
    phl_row_stripe stripe;
    bool wants_final;
} stripe_job;

static void pack_row(const stripe_job *job, int64_t row, double *packed) {
    const phl_path_decider *decider = job->decider;
    const phl_sample_table *table = &decider->problem->table;
    const double *values = phl_stripe_row(job->stripe, row);
    for (int64_t j = 0; j < decider->cell_count; j++) {
        double value = values[decider->cells[j]];
        packed[j] = value * (fabs(value) >= PHL_NEGLIGIBLE_ENTRY);
    }
    for (int j = 0; j < table->covariate_count; j++) {
        packed[decider->cell_count + j] = table->covariates[row * table->covariate_count + j];
    }
    packed[decider->width - 1] = 1;
}

static void multiply(const phl_path_decider *decider, phl_range rows, int64_t part,
                     double *decisions) {
    int64_t lambdas = decider->lambda_count;
    int64_t width = decider->width;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, phl_range_length(rows), lambdas, width, 1,
                decider->panel + rows.first * width, width,
                decider->weights + part * lambdas * width, width, 0,
                decisions + rows.first * lambdas, lambdas);
}

static void decide_run(const void *context, int64_t run) {
    const stripe_job *job = context;
    const phl_path_decider *decider = job->decider;
    phl_range rows = {decider->starts[run], decider->starts[run + 1]};
    int64_t part = (int64_t)decider->rows[rows.first].key;
    for (int64_t i = rows.first; i < rows.end; i++) {
        pack_row(job, decider->rows[i].item, decider->panel + i * decider->width);
    }
    if (part > 0) {
        multiply(decider, rows, part, decider->out_of_fold);
    }
    if (job->wants_final) {
        multiply(decider, rows, 0, decider->final);
    }
}

bool phl_decide_stripe(phl_path_decider *decider, phl_row_stripe stripe, bool wants_final,
                       phl_error *error) {
    int64_t count = stripe.rows.count;
    for (int64_t i = 0; i < count; i++) {
        int64_t row = stripe.rows.indices[i];
        decider->rows[i] = (phl_keyed){(uint64_t)(1 + decider->problem->folds.of_sample[row]), row};
    }
    if (!phl_sort_keyed(decider->rows, count, error)) {
        return false;
    }
    int64_t runs = 0;
    for (decider->starts[0] = 0; decider->starts[runs] < count; runs++) {
        int64_t first = decider->starts[runs];
        decider->starts[runs + 1] =
            PHL_MIN(phl_end_of_key(decider->rows, count, first), first + ROWS_A_PRODUCT);
    }
    phl_run_parts(runs, count * decider->width * decider->lambda_count, decide_run,
                  &(stripe_job){decider, stripe, wants_final});
    return true;
}
