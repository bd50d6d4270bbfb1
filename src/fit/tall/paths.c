#include "fit/tall/paths.h"

#include "learn/problem/fits.h"

/* A sparse fit is solved ahead for about as long as the sums took, which run as matrix products.
 * This is its cost for one λ, row and weight, counted in their multiplications. */
enum { COST_OF_A_WEIGHT = 200 };

enum { SPARSE_FITS_AT_ONCE = 16 };

/* Over so many of the last λ, the errors tell whether the path may be extended. */
enum { LAST_STEPS = 3 };

static const phl_problem *problem_of(const phl_summed_paths *paths) {
    return paths->parts.processes->problem;
}

static int64_t path_count(const phl_summed_paths *paths) {
    return 1 + problem_of(paths)->folds.count;
}

static bool find_lambda_max(void *context, int64_t part, phl_error *error) {
    phl_summed_paths *paths = context;
    bool ok = phl_part_learner_create(&paths->parts, part, &paths->whole, error);
    paths->lambda_max = ok ? phl_learner_lambda_max(paths->whole.learner) : 0;
    return ok;
}

bool phl_summed_paths_create(phl_process_groups *processes, phl_refit_counts refits,
                             phl_summed_paths *paths, phl_error *error) {
    const phl_problem *problem = processes->problem;
    *paths = (phl_summed_paths){0};
    if (!phl_part_sums_create(processes, refits, &paths->parts, error)) {
        return false;
    }
    double cells = (double)problem->layout.cell_count;
    paths->effort =
        (double)problem->folds.training.count * cells * cells / (double)path_count(paths);
    paths->width = processes->selection.count + problem->table.covariate_count + 2;
    return phl_for_each_part(&paths->parts, (phl_range){0, 1}, find_lambda_max, paths, error);
}

void phl_summed_paths_free(phl_summed_paths *paths) {
    phl_part_learner_free(&paths->whole);
    phl_part_sums_free(&paths->parts);
    free(paths->fits);
    free(paths->solved);
    free(paths->own_gains);
}

phl_path_fit phl_summed_fit(const phl_summed_paths *paths, int64_t part, int64_t place) {
    double *first = paths->fits + (part * paths->most + place) * paths->width;
    double *end = first + paths->width;
    return (phl_path_fit){first, first + paths->parts.processes->selection.count, end - 2, end - 1};
}

/* Returns how many weights the fits have in all. */
static int64_t store_fits(const phl_summed_paths *paths, int64_t part, const phl_fits *fits) {
    int64_t cells = paths->parts.processes->selection.count;
    int64_t covariates = problem_of(paths)->table.covariate_count;
    int64_t used = 0;
    for (int64_t i = 0; i < fits->count; i++) {
        phl_path_fit fit = phl_summed_fit(paths, part, paths->solved[part]++);
        phl_copy(fit.weights, fits->coefficients + i * cells, cells);
        phl_copy(fit.covariates, fits->covariate_coefficients + i * covariates, covariates);
        *fit.intercept = fits->intercepts[i];
        *fit.gap = fits->gaps[i];
        for (int64_t j = 0; j < cells; j++) {
            used += fit.weights[j] != 0;
        }
    }
    return used;
}

typedef struct extension {
    phl_summed_paths *paths;
    const phl_lambda_plan *plan;
    int64_t count, end; /* of the λ that must be solved, and that may be */
} extension;

/* By how much a part's errors on the learner's rows fall at the planned end of the path. */
static double last_gain(const extension *work, int64_t part, const phl_part_learner *learner) {
    int64_t last = work->plan->planned - 1;
    int64_t earlier = PHL_MAX(last - PHL_MAX(work->plan->decade, LAST_STEPS), 0);
    return phl_part_errors(learner, phl_summed_fit(work->paths, part, earlier)) -
           phl_part_errors(learner, phl_summed_fit(work->paths, part, last));
}

static bool solve_path(const extension *work, int64_t part, phl_part_learner *learner,
                       phl_error *error) {
    const phl_summed_paths *paths = work->paths;
    int64_t stride = problem_of(paths)->objective.l1_ratio > 0 ? SPARSE_FITS_AT_ONCE : paths->most;
    double spent = 0;
    bool ok = true;
    while (ok && paths->solved[part] < (spent < paths->effort ? work->end : work->count)) {
        phl_fits fits = {0};
        ok = phl_part_learner_fit(learner, paths->lambdas + paths->solved[part],
                                  PHL_MIN(stride, work->end - paths->solved[part]), &fits, error);
        int64_t used = ok ? store_fits(paths, part, &fits) : 0;
        spent += COST_OF_A_WEIGHT * (double)used * (double)learner->rows.dataset.row_count;
        phl_fits_free(&fits);
    }
    if (ok && paths->solved[part] == work->plan->planned) {
        paths->own_gains[part] = last_gain(work, part, learner);
    }
    return ok;
}

static bool extend_path(void *context, int64_t part, phl_error *error) {
    const extension *work = context;
    phl_summed_paths *paths = work->paths;
    const phl_process_groups *processes = paths->parts.processes;
    int64_t first = paths->solved[part];
    phl_step step = {"path", {part, first, work->count + work->end}};
    const phl_saved_array arrays[] = {PHL_SAVED(&paths->solved[part], 1),
                                      PHL_SAVED(&paths->own_gains[part], 1),
                                      PHL_SAVED(phl_summed_fit(paths, part, first).weights,
                                                (paths->most - first) * paths->width)};
    phl_saved_arrays saved = {PHL_LENGTH(arrays), arrays};
    phl_part_learner own = {0};
    phl_part_learner *learner = part == 0 ? &paths->whole : &own;
    bool found = first == work->end;
    bool ok = found || phl_checkpoint_load(processes->resources.checkpoints, &processes->own, step,
                                           saved, &found, error);
    if (ok && !found) {
        ok = (part == 0 || phl_part_learner_create(&paths->parts, part, learner, error)) &&
             solve_path(work, part, learner, error);
        if (ok) {
            phl_checkpoint_save(processes->resources.checkpoints, &processes->own, step, saved);
        }
    }
    phl_part_learner_rest(learner);
    phl_part_learner_free(&own);
    return ok;
}

/* Only one rank has extended each path, so its count is the greatest. */
static bool share_paths(phl_summed_paths *paths, phl_error *error) {
    const phl_comm *comm = paths->parts.processes->comm;
    int64_t count = path_count(paths);
    for (int64_t part = 0; part < count; part++) {
        paths->solved[part] = -paths->solved[part];
    }
    bool ok = phl_comm_allreduce(comm, paths->solved, count, PHL_LEAST_INTEGER, error) &&
              PHL_ALLREDUCE_DISJOINT(comm, paths->own_gains, count, error) &&
              PHL_ALLREDUCE_DISJOINT(comm, paths->fits, count * paths->most * paths->width, error);
    paths->reach = paths->most;
    for (int64_t part = 0; part < count; part++) {
        paths->solved[part] = -paths->solved[part];
        paths->reach = PHL_MIN(paths->reach, paths->solved[part]);
    }
    return ok;
}

static bool extend_all(extension *work, phl_error *error) {
    phl_summed_paths *paths = work->paths;
    return phl_for_each_part(&paths->parts, (phl_range){0, path_count(paths)}, extend_path, work,
                             error) &&
           share_paths(paths, error);
}

/* The sums give each fold's errors on the rows that it does not train on, which are nearly those
 * that it holds out. A wrong guess costs only a further pass. */
static bool guess_if_extended(const extension *work, bool *extended, phl_error *error) {
    const phl_summed_paths *paths = work->paths;
    const phl_comm *comm = paths->parts.processes->comm;
    double gain = 0;
    for (int64_t part = 1; comm->rank == 0 && part < path_count(paths); part++) {
        gain += last_gain(work, part, &paths->whole) - paths->own_gains[part];
    }
    *extended = gain >= 0;
    return phl_comm_broadcast(comm, extended, sizeof *extended, error);
}

bool phl_summed_paths_extend(phl_summed_paths *paths, const phl_lambda_plan *plan, int64_t count,
                             phl_error *error) {
    int64_t parts = path_count(paths);
    paths->lambdas = plan->lambdas;
    paths->most = plan->most;
    extension work = {paths, plan, count, count <= plan->planned ? plan->planned : plan->most};
    bool ok = (paths->fits != NULL ||
               (PHL_NEW_LAZY(paths->fits, parts * paths->most * paths->width, error) &&
                PHL_NEW_ZEROED(paths->own_gains, parts, error) &&
                PHL_NEW_ZEROED(paths->solved, parts, error))) &&
              extend_all(&work, error);
    bool extended = false;
    ok = ok && (paths->reach != plan->planned || paths->reach == plan->most ||
                guess_if_extended(&work, &extended, error));
    work.end = plan->most;
    ok = ok && (!extended || extend_all(&work, error));
    /* Each extension starts its solvers afresh, so there must be few. */
    paths->effort *= 2;
    return ok;
}

bool phl_copy_whole_path(const phl_summed_paths *paths, int64_t count, phl_fits *fits,
                         phl_error *error) {

    int64_t cells = paths->parts.processes->selection.count;
    int64_t covariates = problem_of(paths)->table.covariate_count;
    bool ok = phl_fits_create(count, 1, 0, fits, error) &&
              phl_fits_add_weights(fits, cells, covariates, error);
    for (int64_t i = 0; ok && i < count; i++) {
        phl_path_fit fit = phl_summed_fit(paths, 0, i);
        phl_copy(fits->coefficients + i * cells, fit.weights, cells);
        phl_copy(fits->covariate_coefficients + i * covariates, fit.covariates, covariates);
        fits->intercepts[i] = *fit.intercept;
        phl_fits_note_gap(fits, i, *fit.gap);
    }
    return ok;
}
