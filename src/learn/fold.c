#include "learn/fold.h"

#include <cblas.h>
#include <math.h>

#include "base/memory.h"
#include "learn/component_fit.h"
#include "learn/vector.h"

/* The most that the components' uncertainty may add to a relative gap. */
static const double MOST_ADDED_GAP = 1e-11;

struct phl_fold {
    const phl_components *components;
    phl_design design; /* without columns */
    phl_block block;
    int64_t output_count;
    phl_task *tasks;
    phl_component_fit *fits; /* one for each task */
    int64_t held_out_count;
    double *held_out; /* rows × slots of the block */
    double doubt; /* the components' uncertainty under the fold's weights, times the curvature */
};

/* Where the fold's rows lie among the training rows of the components. */
typedef struct placement {
    int64_t *position_of; /* each row of the dataset, or -1 */
    bool *trains;         /* each position */
    int64_t *positions, *rows;
    int64_t count; /* of the fold's training rows, listed by ascending position */
    int64_t *held_out_positions;
} placement;

static bool allocate_placement(const phl_sample *whole, phl_rows held_out, placement *places,
                               phl_error *error) {
    return PHL_NEW(places->position_of, whole->dataset_rows, error) &&
           PHL_NEW_ZEROED(places->trains, whole->count, error) &&
           PHL_NEW(places->positions, whole->count, error) &&
           PHL_NEW(places->rows, whole->count, error) &&
           PHL_NEW(places->held_out_positions, held_out.count, error);
}

static void free_placement(placement *places) {
    free(places->position_of);
    free(places->trains);
    free(places->positions);
    free(places->rows);
    free(places->held_out_positions);
}

/* False if a row has no components, as when its weight is 0, or trains twice. */
static bool place_rows(const phl_sample *whole, phl_rows training, phl_rows held_out,
                       placement *places) {
    for (int64_t row = 0; row < whole->dataset_rows; row++) {
        places->position_of[row] = -1;
    }
    for (int64_t position = 0; position < whole->count; position++) {
        places->position_of[whole->rows[position]] = position;
    }
    for (int64_t i = 0; i < training.count; i++) {
        int64_t position = places->position_of[phl_row_at(training, i)];
        if (position >= 0) {
            places->trains[position] = true;
        }
    }
    for (int64_t position = 0; position < whole->count; position++) {
        if (places->trains[position]) {
            places->positions[places->count] = position;
            places->rows[places->count++] = whole->rows[position];
        }
    }
    bool placed = places->count == training.count;
    for (int64_t i = 0; i < held_out.count; i++) {
        places->held_out_positions[i] = places->position_of[phl_row_at(held_out, i)];
        placed = placed && places->held_out_positions[i] >= 0;
    }
    return placed;
}

static bool gather_held_out(phl_fold *fold, phl_rows rows, const int64_t *positions,
                            phl_error *error) {
    const phl_components *components = fold->components;
    const phl_sample *sample = &fold->design.sample;
    int64_t room = PHL_MIN(rows.count, PHL_STRIPE) * components->gram->matrix.order;
    double *values = NULL;
    double *scratch = NULL;
    fold->held_out_count = rows.count;
    bool ok = PHL_NEW(fold->held_out, rows.count * fold->block.count, error) &&
              PHL_NEW(values, room, error) && PHL_NEW(scratch, room, error);
    ok = phl_peers_agree(&fold->design.peers, ok, error);
    for (int64_t i = 0; ok && i < rows.count; i++) {
        if (i % PHL_STRIPE == 0) {
            phl_components_gather(components, positions + i, PHL_MIN(PHL_STRIPE, rows.count - i),
                                  values, scratch);
        }
        double *slots = fold->held_out + i * fold->block.count;
        for (int64_t term = 0; term < sample->free_count; term++) {
            slots[term] = phl_sample_basis(sample, term)[phl_row_at(rows, i)];
        }
        phl_copy(slots + sample->free_count, values + i % PHL_STRIPE * components->count,
                 components->count);
    }
    free(values);
    free(scratch);
    return ok;
}

static bool create_fits(phl_fold *fold, const phl_dataset *share, phl_objective objective,
                        phl_error *error) {
    int64_t count = phl_output_count(objective.loss, share->class_count);
    bool ok = PHL_NEW_ZEROED(fold->tasks, count, error) && PHL_NEW_ZEROED(fold->fits, count, error);
    fold->output_count = ok ? count : 0;
    for (int64_t output = 0; ok && output < count; output++) {
        ok =
            phl_task_create(&fold->design, share, objective, output, &fold->tasks[output], error) &&
            phl_component_fit_create(&fold->tasks[output], fold->components, &fold->block,
                                     &fold->fits[output], error);
    }
    return phl_peers_agree(&fold->design.peers, ok, error);
}

bool phl_fold_create(const phl_components *components, const phl_dataset *share,
                     phl_objective objective, phl_rows training, phl_rows held_out, phl_fold **fold,
                     phl_error *error) {
    const phl_design *design = components->gram->design;
    const phl_sample *whole = &design->sample;
    phl_dataset bare = *share;
    bare.column_count = 0;
    placement places = {0};
    phl_fold *made = NULL;
    bool ok = phl_rows_check(training, whole->dataset_rows, error) &&
              phl_rows_check(held_out, whole->dataset_rows, error) &&
              allocate_placement(whole, held_out, &places, error) && PHL_NEW_ZEROED(made, 1, error);
    ok = phl_peers_agree(&design->peers, ok, error);
    bool serves = ok && place_rows(whole, training, held_out, &places);
    if (serves) {
        ok = phl_design_create(&bare, (phl_rows){places.count, places.rows}, &design->peers,
                               &made->design, error);
        /* The fold's free terms must be able to give back what the whole's took from the columns.
         */
        serves = ok && made->design.sample.free_count == whole->free_count;
    }
    if (serves) {
        made->components = components;
        made->doubt = phl_loss_curvature(objective.loss) * components->uncertainty *
                      made->design.sample.weights[0] / whole->weights[places.positions[0]];
        ok = phl_components_block(components, &made->design, places.positions, &made->block,
                                  error) &&
             gather_held_out(made, held_out, places.held_out_positions, error) &&
             create_fits(made, &bare, objective, error);
    } else {
        phl_fold_free(made);
    }
    *fold = serves ? made : NULL;
    free_placement(&places);
    return ok;
}

void phl_fold_free(phl_fold *fold) {
    if (fold == NULL) {
        return;
    }
    for (int64_t output = 0; output < fold->output_count; output++) {
        phl_component_fit_free(&fold->fits[output]);
        phl_task_free(&fold->tasks[output]);
    }
    free(fold->fits);
    free(fold->tasks);
    free(fold->held_out);
    phl_block_free(&fold->block);
    phl_design_free(&fold->design);
    free(fold);
}

/* The optimum on the components has residuals r, and w = Xᵀr/λ is a fit on the matrix itself. Its
 * decisions differ by (XXᵀ − ZZᵀ)r/λ, and a loss of curvature c has ‖r‖² ≤ 2c·loss. So the relative
 * gap of w is at most this. */
static double added_gap(const phl_fold *fold, double lambda) {
    return (fold->doubt / lambda) * (fold->doubt / lambda);
}

double phl_fold_least_lambda(const phl_fold *fold) {
    return fold->doubt / sqrt(MOST_ADDED_GAP);
}

/* `decisions` is scratch, with room for one output's. */
static void decide(const phl_fold *fold, int64_t output, const double *coefficients,
                   double *decisions, phl_fits *fits) {
    int64_t slots = fold->block.count;
    int64_t total = fits->count * fold->held_out_count;
    if (phl_peers_lead(&fold->design.peers) && total > 0) {
        cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, fits->count, fold->held_out_count,
                    slots, 1, coefficients, slots, fold->held_out, slots, 0, decisions,
                    fold->held_out_count);
    }
    phl_peers_share(&fold->design.peers, decisions, total);
    for (int64_t i = 0; i < total; i++) {
        fits->decisions[i * fits->output_count + output] =
            decisions[i] + fold->tasks[output].offset;
    }
}

bool phl_fold_fit(phl_fold *fold, const double *lambdas, int64_t count, phl_fits *fits,
                  phl_error *error) {
    int64_t slots = fold->block.count;
    double *coefficients = NULL;
    double *decisions = NULL;
    *fits = (phl_fits){.count = count, .output_count = fold->output_count};
    bool ok = PHL_NEW(fits->decisions, count * fold->held_out_count * fold->output_count, error) &&
              PHL_NEW_ZEROED(fits->gaps, count, error) && PHL_NEW(fits->converged, count, error) &&
              PHL_NEW(coefficients, count * slots, error) &&
              PHL_NEW(decisions, count * fold->held_out_count, error);
    ok = phl_peers_agree(&fold->design.peers, ok, error);
    for (int64_t output = 0; ok && output < fold->output_count; output++) {
        phl_component_fit *solver = &fold->fits[output];
        for (int64_t fit = 0; ok && fit < count; fit++) {
            ok = phl_component_fit_solve(solver, lambdas[fit], error);
            phl_copy(coefficients + fit * slots, solver->coefficients, slots);
            fits->gaps[fit] = fmax(fits->gaps[fit], solver->gap + added_gap(fold, lambdas[fit]));
            fits->converged[fit] = fits->gaps[fit] <= PHL_GAP_TOLERANCE;
        }
        if (ok) {
            decide(fold, output, coefficients, decisions, fits);
        }
    }
    free(coefficients);
    free(decisions);
    if (!ok) {
        phl_fits_free(fits);
    }
    return ok;
}
