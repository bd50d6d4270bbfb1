#include "fit/fit_step.h"

#include "learn/problem/fits.h"

enum { ARRAY_COUNT = 6, ARRAYS_WITHOUT_WEIGHTS = 3 };

static phl_saved_arrays arrays_of(const phl_process_groups *processes, phl_fit_step step,
                                  const phl_fits *fits, phl_saved_array arrays[ARRAY_COUNT]) {
    int64_t total = fits->count * fits->output_count;
    arrays[0] = PHL_SAVED(fits->gaps, fits->count);
    arrays[1] = PHL_SAVED(fits->converged, fits->count);
    arrays[2] = PHL_SAVED(fits->decisions, step.decision_count * fits->output_count);
    arrays[3] = PHL_SAVED(fits->coefficients, total * processes->selection.count);
    arrays[4] = PHL_SAVED(fits->covariate_coefficients, total * processes->share.covariate_count);
    arrays[5] = PHL_SAVED(fits->intercepts, total);
    return (phl_saved_arrays){step.has_weights ? ARRAY_COUNT : ARRAYS_WITHOUT_WEIGHTS, arrays};
}

static bool resume(const phl_process_groups *processes, phl_fit_step step, phl_fits *fits,
                   bool *found, phl_error *error) {
    phl_saved_array arrays[ARRAY_COUNT];
    return phl_fits_create(step.count, processes->problem->output_count, step.decision_count, fits,
                           error) &&
           (!step.has_weights || phl_fits_add_weights(fits, processes->selection.count,
                                                      processes->share.covariate_count, error)) &&
           phl_checkpoint_load(processes->resources.checkpoints, &processes->own, step.name,
                               arrays_of(processes, step, fits, arrays), found, error);
}

bool phl_fit_or_resume(const phl_process_groups *processes, phl_fit_step step,
                       phl_step_solver *solve, void *context, phl_fits *fits, phl_error *error) {
    const phl_checkpoints *checkpoints = processes->resources.checkpoints;
    phl_saved_array arrays[ARRAY_COUNT];
    bool found = false;
    *fits = (phl_fits){0};
    if (!phl_checkpoint_exists(checkpoints, &processes->own, step.name, &found, error) ||
        (found && !resume(processes, step, fits, &found, error))) {
        return false;
    }
    if (found) {
        return true;
    }
    phl_fits_free(fits);
    bool ok = phl_comm_barrier(&processes->own, true, error) && solve(context, fits, error);
    if (ok && fits->count > 0) {
        phl_checkpoint_save(checkpoints, &processes->own, step.name,
                            arrays_of(processes, step, fits, arrays));
    }
    return ok;
}
