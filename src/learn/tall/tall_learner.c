#include "learn/tall/tall_learner.h"

#include <math.h>

#include "learn/problem/fits.h"

struct phl_tall_learner {
    phl_tall_rows rows;
    int64_t covariate_count;
    double *r_inverse; /* as in phl_training_set */
    int64_t output_count;
    phl_tall_path *paths;
};

void phl_tall_learner_free(phl_tall_learner *learner) {
    if (learner != NULL) {
        for (int64_t output = 0; learner->paths != NULL && output < learner->output_count;
             output++) {
            phl_tall_path_free(&learner->paths[output]);
        }
        free(learner->paths);
        free(learner->rows.visits);
        free(learner->rows.weights);
        free(learner->rows.basis);
        free(learner->r_inverse);
        free(learner);
    }
}

/* Spreads the values of some rows over this rank's first tiles, and marks the tiles that get any.
 * NULL `values` stand for each row's position in the list, counted from 1. */
static bool spread_over_tiles(const phl_row_store *store, phl_rows rows, const double *values,
                              int64_t tile_count, double **spread, bool **visits,
                              phl_error *error) {
    int64_t *own_tile = NULL; /* from 1, for each tile of the matrix */
    bool ok = PHL_NEW_ZEROED(own_tile, store->source.row_count / PHL_TILE_ROWS + 1, error) &&
              PHL_NEW_ZEROED(*spread, tile_count * PHL_TILE_ROWS, error) &&
              PHL_NEW_ZEROED(*visits, store->tile_count, error);
    for (int64_t tile = 0; ok && tile < tile_count; tile++) {
        own_tile[store->first_rows[tile] / PHL_TILE_ROWS] = tile + 1;
    }
    for (int64_t i = 0; ok && i < rows.count; i++) {
        int64_t row = phl_row_at(rows, i);
        int64_t tile = own_tile[row / PHL_TILE_ROWS] - 1;
        if (tile >= 0) {
            (*spread)[tile * PHL_TILE_ROWS + row % PHL_TILE_ROWS] +=
                values != NULL ? values[i] : (double)(i + 1);
            (*visits)[tile] = true;
        }
    }
    free(own_tile);
    return ok;
}

static bool take_rows(phl_tall_learner *learner, const phl_dataset *dataset, phl_rows training_rows,
                      phl_error *error) {
    phl_tall_rows *rows = &learner->rows;
    const phl_row_store *store = rows->store;
    phl_training_set training;
    bool ok = phl_training_set_create(dataset, training_rows, &training, error) &&
              spread_over_tiles(store, phl_training_set_rows(&training), training.weights,
                                store->training_tile_count, &rows->weights, &rows->visits, error) &&
              PHL_NEW_ZEROED(rows->basis, store->tile_count * training.basis_count * PHL_TILE_ROWS,
                             error);
    rows->basis_count = training.basis_count;
    for (int64_t tile = 0; ok && tile < store->tile_count; tile++) {
        for (int64_t term = 0; term < rows->basis_count; term++) {
            phl_copy(rows->basis + (tile * rows->basis_count + term) * PHL_TILE_ROWS,
                     phl_basis_vector(&training, term) + store->first_rows[tile],
                     phl_rows_in_tile(store, tile));
        }
    }
    learner->r_inverse = training.r_inverse;
    training.r_inverse = NULL;
    phl_training_set_free(&training);
    return ok;
}

bool phl_tall_learner_create(phl_row_store *store, const phl_dataset *dataset, phl_rows training,
                             phl_objective objective, phl_tall_learner **learner,
                             phl_error *error) {
    int64_t outputs = phl_output_count(objective.loss, dataset->class_count);
    bool ok = PHL_NEW(*learner, 1, error);
    phl_tall_learner *made = *learner;
    if (ok) {
        *made = (phl_tall_learner){.rows.store = store,
                                   .covariate_count = dataset->covariate_count,
                                   .output_count = outputs};
    }
    ok = ok && take_rows(made, dataset, training, error) &&
         PHL_NEW_ZEROED(made->paths, outputs, error);
    for (int64_t output = 0; ok && output < outputs; output++) {
        phl_tall_task task = {&made->rows,
                              {.objective = objective, .scale = 1},
                              dataset->targets,
                              outputs == 1 ? 1 : (double)output};
        ok = phl_tall_path_create(task, &made->paths[output], error);
    }
    ok = phl_ranks_agree(&store->ranks, ok, error);
    for (int64_t output = 0; ok && output < outputs; output++) {
        ok = phl_tall_path_start(&made->paths[output], error);
    }
    return ok;
}

double phl_tall_learner_lambda_max(const phl_tall_learner *learner) {
    double largest = 0;
    for (int64_t output = 0; output < learner->output_count; output++) {
        largest = fmax(largest, learner->paths[output].lambda_max);
    }
    return largest > 0 ? largest : 1;
}

void phl_tall_learner_start_from(phl_tall_learner *learner, const double *weights, double lambda) {
    for (int64_t output = 0; output < learner->output_count; output++) {
        phl_tall_path_start_from(&learner->paths[output],
                                 weights + output * learner->rows.store->column_count, lambda);
    }
}

/* Some fits, on their way to the decisions of held-out rows. */
typedef struct decision_request {
    phl_slot_fits fits; /* for each λ and output */
    int64_t output_count, row_count;
    const double *positions; /* among the held-out rows, from 1, of each row of this rank's tiles */
    double *decisions;
} decision_request;

static void decide_tile(const void *context, const phl_tile *tile, double *sums, double *scratch) {
    (void)sums;
    const decision_request *wanted = context;
    const double *positions = wanted->positions + tile->index * PHL_TILE_ROWS;
    int64_t outputs = wanted->output_count;
    for (int64_t fit = 0; fit < wanted->fits.count; fit++) {
        phl_tile_combine(tile, wanted->fits.width,
                         wanted->fits.coefficients + fit * wanted->fits.width, scratch);
        double *decisions =
            wanted->decisions + fit / outputs * wanted->row_count * outputs + fit % outputs;
        for (int64_t i = 0; i < tile->row_count; i++) {
            if (positions[i] > 0) {
                decisions[((int64_t)positions[i] - 1) * outputs] = scratch[i];
            }
        }
    }
}

/* Lists the columns that any of `count` runs of coefficients uses. */
static phl_columns find_support(const double *coefficients, int64_t count, int64_t width,
                                int64_t *columns) {
    int64_t size = 0;
    for (int64_t column = 0; column < width; column++) {
        bool is_used = false;
        for (int64_t run = 0; run < count && !is_used; run++) {
            is_used = coefficients[run * width + column] != 0;
        }
        columns[size] = column;
        size += is_used;
    }
    return (phl_columns){size, columns};
}

/* `unpenalised` is outputs × λ × basis. */
static bool decide(const phl_tall_learner *learner, const double *unpenalised, phl_rows held_out,
                   int64_t decided_count, phl_fits *fits, phl_error *error) {
    phl_row_store *store = learner->rows.store;
    int64_t outputs = learner->output_count;
    int64_t terms = learner->rows.basis_count;
    int64_t first = fits->count - decided_count;
    int64_t count = decided_count * outputs;
    const double *coefficients = fits->coefficients + first * outputs * store->column_count;
    int64_t *columns = NULL;
    double *slots = NULL;
    double *positions = NULL;
    bool *visits = NULL;
    bool ok =
        PHL_NEW(columns, store->column_count, error) &&
        PHL_NEW(slots, count * (terms + store->column_count), error) &&
        spread_over_tiles(store, held_out, NULL, store->tile_count, &positions, &visits, error);
    if ((ok = phl_ranks_agree(&store->ranks, ok, error))) {
        phl_columns support = find_support(coefficients, count, store->column_count, columns);
        double *next = slots;
        for (int64_t run = 0; run < count; run++) {
            phl_copy(next,
                     unpenalised + (run % outputs * fits->count + first + run / outputs) * terms,
                     terms);
            next += terms;
            for (int64_t j = 0; j < support.count; j++) {
                *next++ = coefficients[run * store->column_count + columns[j]];
            }
        }
        decision_request wanted = {{count, terms + support.count, slots},
                                   outputs,
                                   held_out.count,
                                   positions,
                                   fits->decisions};
        phl_pass pass = {visits,      terms,   learner->rows.basis,           support,
                         decide_tile, &wanted, .scratch_count = PHL_TILE_ROWS};
        phl_zero(fits->decisions, count * held_out.count);
        ok = phl_pass_run(store, pass, slots, error);
    }
    if (ok) {
        phl_ranks_sum(&store->ranks, fits->decisions, count * held_out.count);
    }
    free(columns);
    free(slots);
    free(positions);
    free(visits);
    return ok;
}

/* From the store's columns and the orthonormal basis to the cells, covariates and intercept. */
static void restore_terms(const phl_tall_learner *learner, const double *unpenalised, int64_t place,
                          double *scratch, phl_fits *fits) {
    const phl_row_store *store = learner->rows.store;
    int64_t count = store->column_count;
    double *coefficients = fits->coefficients + place * count;
    if (store->rotation != NULL) {
        phl_copy(scratch, coefficients, count);
        phl_zero(coefficients, count);
        for (int64_t j = 0; j < count; j++) {
            phl_add_scaled(coefficients, scratch[j], store->rotation + j * count, count);
        }
    }
    fits->intercepts[place] = -phl_inner(coefficients, store->means, count);
    for (int64_t term = 0; term < learner->rows.basis_count; term++) {
        const double *expansion = learner->r_inverse + term * (1 + learner->covariate_count);
        fits->intercepts[place] += unpenalised[term] * expansion[0];
        phl_add_scaled(fits->covariate_coefficients + place * learner->covariate_count,
                       unpenalised[term], expansion + 1, learner->covariate_count);
    }
}

bool phl_tall_learner_fit(phl_tall_learner *learner, const double *lambdas, int64_t count,
                          phl_rows held_out, int64_t decided_count, phl_fits *fits,
                          phl_error *error) {
    const phl_row_store *store = learner->rows.store;
    int64_t outputs = learner->output_count;
    int64_t terms = learner->rows.basis_count;
    int64_t total = count * outputs;
    phl_solutions solutions = {count, lambdas, .stride = outputs * store->column_count};
    double *unpenalised = NULL;
    double *scratch = NULL;
    bool ok = phl_fits_create(count, outputs, decided_count * held_out.count, fits, error) &&
              phl_fits_add_weights(fits, store->column_count, learner->covariate_count, error) &&
              PHL_NEW(solutions.gaps, count, error) && PHL_NEW(unpenalised, total * terms, error) &&
              PHL_NEW(scratch, store->column_count, error);
    ok = phl_ranks_agree(&store->ranks, ok, error);
    for (int64_t output = 0; ok && output < outputs; output++) {
        solutions.coefficients = fits->coefficients + output * store->column_count;
        solutions.unpenalised = unpenalised + output * count * terms;
        ok = phl_tall_path_fit(&learner->paths[output], &solutions, error);
        for (int64_t fit = 0; ok && fit < count; fit++) {
            phl_fits_note_gap(fits, fit, solutions.gaps[fit]);
        }
    }
    ok = ok && (held_out.count == 0 ||
                decide(learner, unpenalised, held_out, decided_count, fits, error));
    for (int64_t place = 0; ok && place < total; place++) {
        restore_terms(learner, unpenalised + (place % outputs * count + place / outputs) * terms,
                      place, scratch, fits);
    }
    free(solutions.gaps);
    free(unpenalised);
    free(scratch);
    if (!ok) {
        phl_fits_free(fits);
    }
    return ok;
}
