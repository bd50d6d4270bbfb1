#include "learn/ridge.h"

#include <math.h>

#include "base/memory.h"
#include "learn/ridge_batch.h"
#include "learn/vector.h"

/* Above this order, the Cholesky factors for a whole path cost less than the eigenvectors. */
enum { LARGEST_SPECTRUM = 1200 };

struct phl_ridge_solver {
    const phl_task *tasks;
    int64_t task_count;
    phl_gram gram;
    bool diagonalised;
    phl_spectrum spectrum;             /* if so */
    phl_shifted shifted;               /* if not */
    phl_block components;              /* for classes only */
    phl_component_fit *component_fits; /* likewise, one for each task */
};

bool phl_ridge_create(const phl_task *tasks, int64_t task_count, int64_t lambda_count,
                      phl_ridge_solver **solver, phl_error *error) {
    const phl_design *design = tasks->design;
    if (!phl_peers_agree(&design->peers, PHL_NEW_ZEROED(*solver, 1, error), error)) {
        return false;
    }
    phl_ridge_solver *made = *solver;
    made->tasks = tasks;
    made->task_count = task_count;
    made->shifted.gram = &made->gram;
    if (!phl_gram_create(design, &made->gram, error)) {
        return false;
    }
    bool regression = tasks->objective.loss == PHL_SQUARED_ERROR;
    made->diagonalised =
        !regression || (lambda_count > 1 && made->gram.matrix.order <= LARGEST_SPECTRUM);
    if (made->diagonalised && !phl_spectrum_create(&made->gram, &made->spectrum, error)) {
        return false;
    }
    if (regression) {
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
    phl_shifted_free(&solver->shifted);
    phl_gram_free(&solver->gram);
    free(solver);
}

double phl_ridge_lambda_max(const phl_task *task) {
    const phl_design *design = task->design;
    return 10 * phl_loss_curvature(task->objective.loss) *
           phl_dot(design->norms, design->norms, design->column_count);
}

/* How many of the coming λ lie within the ratio `range` of each other. */
static int64_t batch_size(const double *lambdas, int64_t count, double range) {
    double lowest = lambdas[0];
    double highest = lambdas[0];
    int64_t size = 1;
    for (; size < PHL_MIN(count, PHL_RIDGE_BATCH); size++) {
        lowest = fmin(lowest, lambdas[size]);
        highest = fmax(highest, lambdas[size]);
        if (highest > range * lowest) {
            break;
        }
    }
    return size;
}

bool phl_ridge_fit(phl_ridge_solver *solver, int64_t task, const double *lambdas, int64_t count,
                   const phl_solutions *solutions, phl_error *error) {
    const phl_gram *gram = &solver->gram;
    const phl_spectrum *spectrum = solver->diagonalised ? &solver->spectrum : NULL;
    phl_ridge_batch batch;
    bool ok = phl_ridge_batch_create(&solver->tasks[task], gram, PHL_MIN(count, PHL_RIDGE_BATCH),
                                     &batch, error);
    ok = phl_peers_agree(&gram->design->peers, ok, error);
    for (int64_t first = 0; ok && first < count; first += batch.count) {
        batch.count = batch_size(lambdas + first, count - first,
                                 solver->diagonalised ? INFINITY : PHL_SHIFT_RANGE);
        batch.lambdas = lambdas + first;
        batch.free_terms = solutions->free_terms + first * batch.free_count;
        batch.gaps = solutions->gaps + first;
        if (solver->component_fits == NULL) {
            ok = phl_ridge_solve_values(&batch, spectrum, &solver->shifted, error);
        } else {
            ok = phl_ridge_solve_classes(&batch, &solver->component_fits[task], error);
        }
        for (int64_t fit = 0; ok && fit < batch.count; fit++) {
            double *coefficients = solutions->coefficients + (first + fit) * solutions->stride;
            for (int64_t j = 0; j < batch.columns; j++) {
                coefficients[gram->columns[j]] = batch.coefficients[fit * batch.columns + j];
            }
        }
    }
    phl_ridge_batch_free(&batch);
    return ok;
}
