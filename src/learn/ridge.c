#include "learn/ridge.h"

#include "base/memory.h"
#include "learn/ridge_batch.h"
#include "learn/vector.h"

struct phl_ridge_solver {
    const phl_task *tasks;
    int64_t task_count;
    phl_spectrum spectrum;
    phl_block components;              /* for classes only */
    phl_component_fit *component_fits; /* likewise, one for each task */
};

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

bool phl_ridge_fit(phl_ridge_solver *solver, int64_t task, const double *lambdas, int64_t count,
                   const phl_solutions *solutions, phl_error *error) {
    const phl_spectrum *spectrum = &solver->spectrum;
    phl_ridge_batch batch;
    bool ok = phl_ridge_batch_create(&solver->tasks[task], spectrum,
                                     PHL_MIN(count, PHL_RIDGE_BATCH), &batch, error);
    ok = phl_peers_agree(&spectrum->design->peers, ok, error);
    for (int64_t first = 0; ok && first < count; first += PHL_RIDGE_BATCH) {
        batch.count = PHL_MIN(count - first, PHL_RIDGE_BATCH);
        batch.lambdas = lambdas + first;
        batch.free_terms = solutions->free_terms + first * batch.free_count;
        batch.gaps = solutions->gaps + first;
        if (solver->component_fits == NULL) {
            phl_ridge_solve_values(&batch);
        } else {
            ok = phl_ridge_solve_classes(&batch, &solver->component_fits[task], error);
        }
        for (int64_t fit = 0; ok && fit < batch.count; fit++) {
            double *coefficients = solutions->coefficients + (first + fit) * solutions->stride;
            for (int64_t j = 0; j < batch.columns; j++) {
                coefficients[spectrum->columns[j]] = batch.coefficients[fit * batch.columns + j];
            }
        }
    }
    phl_ridge_batch_free(&batch);
    return ok;
}
