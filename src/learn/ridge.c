#include "learn/ridge.h"

#include <math.h>

#include "base/memory.h"
#include "learn/component_fit.h"
#include "learn/gap.h"
#include "learn/vector.h"

enum { MAX_BATCH = 50, MAX_REFINEMENTS = 30 };

/* The penalty's part of the gap is quadratic in the error, so refinement aims far below the
 * tolerance. */
static const double REFINED_GAP = 1e-20;

struct phl_ridge_solver {
    const phl_task *tasks;
    int64_t task_count;
    phl_spectrum spectrum;
    phl_block components;              /* for classes only */
    phl_component_fit *component_fits; /* likewise, one for each task */
};

/* Some λ of one task, with a row of each array for each λ. */
typedef struct batch {
    const phl_task *task;
    const phl_spectrum *spectrum;
    int64_t count, rows, columns, order;
    const double *lambdas;
    double *free_terms, *gaps;           /* the caller's */
    double *coefficients, *correlations; /* over the spectrum's columns */
    double *decisions, *residuals;       /* over the training rows */
    double *spare_rows;                  /* likewise, for each solver's own use */
    double *vectors, *coordinates;       /* of the spectrum's order */
    double *row_scratch, *free_scratch;  /* not for each λ */
    double losses[MAX_BATCH], remainders[MAX_BATCH];
} batch;

bool phl_ridge_create(const phl_task *tasks, int64_t task_count, phl_ridge_solver **solver,
                      phl_error *error) {
    const phl_design *design = tasks->design;
    if (!phl_peers_agree(&design->peers, PHL_NEW_ZEROED(*solver, 1, error), error)) {
        return false;
    }
    phl_ridge_solver *made = *solver;
    made->tasks = tasks;
    made->task_count = task_count;
    if (!phl_spectrum_create(design, &made->spectrum, error)) {
        return false;
    }
    if (tasks->objective.loss == PHL_SQUARED_ERROR) {
        return true;
    }
    if (!phl_spectrum_components(&made->spectrum, &made->components, error)) {
        return false;
    }
    bool ok = PHL_NEW_ZEROED(made->component_fits, task_count, error);
    for (int64_t task = 0; ok && task < task_count; task++) {
        ok = phl_component_fit_create(&tasks[task], &made->spectrum, &made->components,
                                      &made->component_fits[task], error);
    }
    return phl_peers_agree(&design->peers, ok, error);
}

void phl_ridge_free(phl_ridge_solver *solver) {
    if (solver == NULL) {
        return;
    }
    for (int64_t task = 0; solver->component_fits != NULL && task < solver->task_count; task++) {
        phl_component_fit_free(&solver->component_fits[task]);
    }
    free(solver->component_fits);
    phl_block_free(&solver->components);
    phl_spectrum_free(&solver->spectrum);
    free(solver);
}

double phl_ridge_lambda_max(const phl_task *task) {
    const phl_design *design = task->design;
    return 10 * phl_loss_curvature(task->objective.loss) *
           phl_dot(design->norms, design->norms, design->column_count);
}

static void find_decisions(batch *fits) {
    const phl_design *design = fits->task->design;
    const phl_sample *sample = &design->sample;
    phl_design_combine(design, phl_sample_rows(sample), phl_spectrum_columns(fits->spectrum),
                       fits->count, fits->coefficients, fits->decisions);
    for (int64_t fit = 0; fit < fits->count; fit++) {
        phl_sample_add_terms(sample, phl_sample_rows(sample),
                             fits->free_terms + fit * sample->free_count,
                             fits->decisions + fit * fits->rows);
    }
}

/* Fills the gaps, with the residuals as the dual points. Returns the largest relative gap of the
 * penalised terms alone. */
static double certify(batch *fits) {
    const phl_design *design = fits->task->design;
    int64_t free_count = design->sample.free_count;
    phl_design_correlate(design, phl_spectrum_columns(fits->spectrum), fits->count, fits->residuals,
                         fits->correlations);
    double worst = 0;
    for (int64_t fit = 0; fit < fits->count; fit++) {
        const double *residuals = fits->residuals + fit * fits->rows;
        phl_certificate certificate = {.penalty = {0, fits->lambdas[fit]},
                                       .loss = fits->losses[fit],
                                       .penalised = {fits->columns,
                                                     fits->coefficients + fit * fits->columns,
                                                     fits->correlations + fit * fits->columns}};
        worst = fmax(worst, phl_relative_gap(fits->task, &certificate));
        phl_sample_correlate(&design->sample, residuals, fits->free_scratch);
        certificate.free_terms =
            (phl_terms){free_count, fits->free_terms + fit * free_count, fits->free_scratch};
        certificate.remainder =
            fits->remainders[fit] + fits->spectrum->faint_square_sum / (2 * fits->lambdas[fit]) *
                                        phl_sample_dual_square(&design->sample, residuals);
        fits->gaps[fit] = phl_relative_gap(fits->task, &certificate);
    }
    return worst;
}

/* For a wide matrix: sums = XᵀS·vectors. Spoils the vectors. */
static void map_to_columns(batch *fits, double *sums) {
    for (int64_t fit = 0; fit < fits->count; fit++) {
        for (int64_t i = 0; i < fits->rows; i++) {
            fits->vectors[fit * fits->rows + i] *= fits->spectrum->roots[i];
        }
    }
    phl_design_correlate(fits->task->design, phl_spectrum_columns(fits->spectrum), fits->count,
                         fits->vectors, sums);
}

/* One Newton step of least squares. A wide matrix has w = XᵀSα, and steps in α. */
static void refine(batch *fits) {
    const phl_spectrum *spectrum = fits->spectrum;
    double *alphas = fits->spare_rows;
    for (int64_t fit = 0, k = 0; fit < fits->count; fit++) {
        double lambda = fits->lambdas[fit];
        for (int64_t j = 0; j < fits->order; j++, k++) {
            fits->vectors[k] = spectrum->wide
                                   ? fits->residuals[k] / spectrum->roots[j] - lambda * alphas[k]
                                   : fits->correlations[k] - lambda * fits->coefficients[k];
        }
    }
    phl_spectrum_project(spectrum, fits->count, fits->vectors, fits->coordinates);
    for (int64_t fit = 0, k = 0; fit < fits->count; fit++) {
        for (int64_t j = 0; j < fits->order; j++, k++) {
            fits->coordinates[k] /= spectrum->values[j] + fits->lambdas[fit];
        }
    }
    phl_spectrum_expand(spectrum, fits->count, fits->coordinates, fits->vectors);
    const double *steps = fits->vectors;
    if (spectrum->wide) {
        phl_add_scaled(alphas, 1, fits->vectors, fits->count * fits->rows);
        map_to_columns(fits, fits->correlations);
        steps = fits->correlations;
    }
    phl_add_scaled(fits->coefficients, 1, steps, fits->count * fits->columns);
}

static void find_residuals(batch *fits, int64_t fit) {
    fits->losses[fit] = phl_task_loss(fits->task, 0, fits->rows, fits->decisions + fit * fits->rows,
                                      fits->residuals + fit * fits->rows, fits->row_scratch);
}

/* They are orthogonal to the columns, so this moves them by rounding alone after the first time. */
static void fit_free_terms(batch *fits) {
    const phl_sample *sample = &fits->task->design->sample;
    double *steps = fits->free_scratch;
    for (int64_t fit = 0; fit < fits->count; fit++) {
        find_residuals(fits, fit);
        phl_sample_correlate(sample, fits->residuals + fit * fits->rows, steps);
        phl_add_scaled(fits->free_terms + fit * sample->free_count, 1, steps, sample->free_count);
        phl_sample_add_terms(sample, phl_sample_rows(sample), steps,
                             fits->decisions + fit * fits->rows);
        find_residuals(fits, fit);
    }
}

/* Squaring the matrix loses digits at small λ, which further steps from true residuals win back. */
static void solve_least_squares(batch *fits) {
    const phl_sample *sample = &fits->task->design->sample;
    phl_zero(fits->coefficients, fits->count * fits->columns);
    phl_zero(fits->spare_rows, fits->count * fits->rows);
    phl_zero(fits->decisions, fits->count * fits->rows);
    phl_zero(fits->free_terms, fits->count * sample->free_count);
    phl_zero(fits->remainders, fits->count);
    fit_free_terms(fits);
    if (!fits->spectrum->wide) {
        certify(fits);
    }
    double previous = INFINITY;
    for (int round = 0; round < MAX_REFINEMENTS; round++) {
        refine(fits);
        find_decisions(fits);
        fit_free_terms(fits);
        double worst = certify(fits);
        if (worst <= REFINED_GAP || (worst < 1 && worst > previous / 2)) {
            break;
        }
        previous = worst;
    }
}

/* From the components' coefficients, which `coordinates` hold, to those of the columns. For a wide
 * matrix, α starts as what optimality demands of it, the scaled residuals; along the components it
 * then takes their coefficients, which are less sensitive to rounding. */
static void map_components(batch *fits) {
    const phl_spectrum *spectrum = fits->spectrum;
    if (!spectrum->wide) {
        phl_spectrum_expand(spectrum, fits->count, fits->coordinates, fits->coefficients);
        return;
    }
    for (int64_t fit = 0, k = 0; fit < fits->count; fit++) {
        for (int64_t i = 0; i < fits->rows; i++, k++) {
            fits->vectors[k] = fits->residuals[k] / (spectrum->roots[i] * fits->lambdas[fit]);
        }
    }
    double *demanded = fits->decisions;
    phl_spectrum_project(spectrum, fits->count, fits->vectors, demanded);
    for (int64_t fit = 0, k = 0; fit < fits->count; fit++) {
        for (int64_t j = 0; j < fits->order; j++, k++) {
            fits->coordinates[k] = j < fits->order - spectrum->rank
                                       ? demanded[k]
                                       : fits->coordinates[k] / sqrt(spectrum->values[j]);
        }
    }
    phl_spectrum_expand(spectrum, fits->count, fits->coordinates, fits->vectors);
    map_to_columns(fits, fits->coefficients);
}

static bool solve_classes(batch *fits, phl_component_fit *component_fit, phl_error *error) {
    const phl_sample *sample = &fits->task->design->sample;
    const phl_iterate *iterate = &component_fit->iterate;
    double *modelled = fits->spare_rows;
    phl_zero(fits->coordinates, fits->count * fits->order);
    for (int64_t fit = 0; fit < fits->count; fit++) {
        if (!phl_component_fit_solve(component_fit, fits->lambdas[fit], error)) {
            return false;
        }
        phl_copy(fits->free_terms + fit * sample->free_count, component_fit->coefficients,
                 sample->free_count);
        for (int64_t component = 0; component < fits->spectrum->rank; component++) {
            fits->coordinates[(fit + 1) * fits->order - 1 - component] =
                component_fit->coefficients[sample->free_count + component];
        }
        fits->losses[fit] = iterate->loss;
        phl_block_assemble(iterate->block, iterate->residuals, fits->residuals + fit * fits->rows);
        phl_block_assemble(iterate->block, iterate->decisions, modelled + fit * fits->rows);
    }
    map_components(fits);
    find_decisions(fits);
    /* The residuals belong to the components' decisions, and the gap pays for the difference. */
    double curvature = phl_loss_curvature(fits->task->objective.loss);
    for (int64_t fit = 0, k = 0; fit < fits->count; fit++) {
        fits->remainders[fit] = 0;
        for (int64_t i = 0; i < fits->rows; i++, k++) {
            double difference = fits->decisions[k] - modelled[k];
            fits->remainders[fit] += curvature / 2 * sample->weights[i] * difference * difference;
        }
    }
    certify(fits);
    return true;
}

static bool allocate_batch(batch *fits, int64_t count, phl_error *error) {
    return PHL_NEW(fits->coefficients, count * fits->columns, error) &&
           PHL_NEW(fits->correlations, count * fits->columns, error) &&
           PHL_NEW(fits->decisions, count * fits->rows, error) &&
           PHL_NEW(fits->residuals, count * fits->rows, error) &&
           PHL_NEW(fits->spare_rows, count * fits->rows, error) &&
           PHL_NEW(fits->vectors, count * fits->order, error) &&
           PHL_NEW(fits->coordinates, count * fits->order, error) &&
           PHL_NEW(fits->row_scratch, fits->rows, error) &&
           PHL_NEW(fits->free_scratch, fits->task->design->sample.free_count, error);
}

static void free_batch(batch *fits) {
    free(fits->coefficients);
    free(fits->correlations);
    free(fits->decisions);
    free(fits->residuals);
    free(fits->spare_rows);
    free(fits->vectors);
    free(fits->coordinates);
    free(fits->row_scratch);
    free(fits->free_scratch);
}

bool phl_ridge_fit(phl_ridge_solver *solver, int64_t task, const double *lambdas, int64_t count,
                   const phl_solutions *solutions, phl_error *error) {
    const phl_spectrum *spectrum = &solver->spectrum;
    const phl_design *design = spectrum->design;
    batch fits = {.task = &solver->tasks[task],
                  .spectrum = spectrum,
                  .rows = design->sample.count,
                  .columns = spectrum->column_count,
                  .order = spectrum->vectors.order};
    bool ok = phl_peers_agree(&design->peers,
                              allocate_batch(&fits, PHL_MIN(count, MAX_BATCH), error), error);
    for (int64_t first = 0; ok && first < count; first += MAX_BATCH) {
        fits.count = PHL_MIN(count - first, MAX_BATCH);
        fits.lambdas = lambdas + first;
        fits.free_terms = solutions->free_terms + first * design->sample.free_count;
        fits.gaps = solutions->gaps + first;
        if (solver->component_fits == NULL) {
            solve_least_squares(&fits);
        } else {
            ok = solve_classes(&fits, &solver->component_fits[task], error);
        }
        for (int64_t fit = 0; ok && fit < fits.count; fit++) {
            double *coefficients = solutions->coefficients + (first + fit) * solutions->stride;
            for (int64_t j = 0; j < fits.columns; j++) {
                coefficients[spectrum->columns[j]] = fits.coefficients[fit * fits.columns + j];
            }
        }
    }
    free_batch(&fits);
    return ok;
}
