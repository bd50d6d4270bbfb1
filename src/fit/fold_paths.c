#include "fit/fold_paths.h"

#include "fit/fit_step.h"
#include "learn/learner.h"

/* The decisions of all λ are kept while they take no more than this. */
enum { MOST_DECISION_BYTES = 1 << 27 };

/* So are the weights of a sparse fold, which then needs no refit. */
enum { MOST_WEIGHT_BYTES = 1 << 25 };

/* Filled only in the group that fits the fold. */
typedef struct fold_state {
    phl_row_list training, held_out;
    phl_shared_fold *shared_fold; /* of the whole fit's factorisation, for as long as that serves */
    phl_learner *learner;         /* after that; for linear ridge, the first one shares it too */
    int64_t unconverged_count;
    double *weights; /* λ × outputs × cells, if they are kept */
} fold_state;

struct phl_fold_paths {
    const phl_process_groups *processes;
    const phl_lambda_plan *plan;
    int64_t first, count; /* the λ in hand */
    fold_state *folds;
    phl_row_list held_out; /* by any fold */
    double *influence;     /* of those, on the score in hand */
    int64_t width;         /* samples × outputs */
    int64_t first_kept, most_kept, capacity;
    double *decisions; /* λ from the first kept × width */
    int64_t favourite; /* an earlier λ that was the choice so far, or -1 */
    double *favourite_decisions;
    int64_t weight_count; /* of a fit, or 0 if the weights are not kept */
};

static double *decisions_at(const phl_fold_paths *path, int64_t place) {
    return path->decisions + (place - path->first_kept) * path->width;
}

static bool start_fold(const phl_process_groups *processes, fold_state *fold, phl_error *error) {
    phl_rows training = phl_listed(fold->training);
    return processes->whole == NULL || fold->shared_fold != NULL || fold->learner != NULL ||
           (phl_learner_fold(processes->whole, training, phl_listed(fold->held_out),
                             &fold->shared_fold, error) &&
            phl_learner_reduced_fold(processes->whole, training, &fold->learner, error));
}

static void drop_solvers(fold_state *fold) {
    phl_shared_fold_free(fold->shared_fold);
    phl_learner_free(fold->learner);
    fold->shared_fold = NULL;
    fold->learner = NULL;
}

static bool all_converged(const phl_fits *fits) {
    bool converged = true;
    for (int64_t i = 0; i < fits->count; i++) {
        converged = converged && fits->converged[i];
    }
    return converged;
}

static bool fit_fold(const phl_fold_paths *path, fold_state *fold, phl_fits *fits,
                     phl_error *error) {
    const double *lambdas = path->plan->lambdas + path->first;
    if (fold->shared_fold != NULL &&
        lambdas[path->count - 1] >= phl_shared_fold_least_lambda(fold->shared_fold)) {
        bool ok = phl_shared_fold_fit(fold->shared_fold, lambdas, path->count, fits, error);
        if (!ok || all_converged(fits)) {
            return ok;
        }
        phl_fits_free(fits);
    }
    if (fold->learner == NULL ||
        lambdas[path->count - 1] < phl_learner_least_lambda(fold->learner)) {
        drop_solvers(fold);
        if (!phl_group_learner(path->processes, phl_listed(fold->training), &fold->learner,
                               error)) {
            return false;
        }
    }
    return phl_learner_fit(fold->learner, lambdas, path->count, phl_listed(fold->held_out), fits,
                           error);
}

static void record_fits(const phl_fold_paths *path, fold_state *fold, const phl_fits *fits) {
    int64_t outputs = path->processes->problem->output_count;
    const double *next = fits->decisions;
    for (int64_t i = 0; i < fits->count; i++) {
        double *decisions = decisions_at(path, path->first + i);
        for (int64_t place = 0; place < fold->held_out.count; place++, next += outputs) {
            phl_copy(decisions + fold->held_out.rows[place] * outputs, next, outputs);
        }
        fold->unconverged_count += !fits->converged[i];
    }
    if (path->weight_count > 0) {
        phl_copy(fold->weights + path->first * path->weight_count, fits->coefficients,
                 fits->count * path->weight_count);
    }
}

typedef struct fold_job {
    const phl_fold_paths *path;
    fold_state *fold;
} fold_job;

static bool solve_segment(void *context, phl_fits *fits, phl_error *error) {
    const fold_job *job = context;
    return start_fold(job->path->processes, job->fold, error) &&
           fit_fold(job->path, job->fold, fits, error);
}

static bool fit_segment(void *context, int64_t index, phl_error *error) {
    const phl_fold_paths *path = context;
    const phl_process_groups *processes = path->processes;
    fold_state *fold = &path->folds[index];
    phl_fits fits = {0};
    bool ok = fold->training.rows != NULL ||
              (phl_fold_rows(&processes->problem->folds, index, &fold->training, &fold->held_out,
                             error) &&
               PHL_NEW_LAZY(fold->weights, path->plan->most * path->weight_count, error));
    phl_fit_step step = {{"fold", {index, path->first, path->count}},
                         .count = path->count,
                         .decision_count = path->count * fold->held_out.count,
                         .has_weights = path->weight_count > 0};
    ok = ok &&
         phl_fit_or_resume(processes, step, solve_segment, &(fold_job){path, fold}, &fits, error);
    if (ok && phl_leads_group(processes)) {
        record_fits(path, fold, &fits);
    }
    phl_fits_free(&fits);
    if (!processes->keeps_learners || path->first + path->count == path->plan->most) {
        drop_solvers(fold);
    }
    return ok;
}

static bool fit_folds(phl_fold_paths *path, phl_range places, phl_error *error) {
    const phl_process_groups *processes = path->processes;
    path->first = places.first;
    path->count = phl_range_length(places);
    if (!PHL_RESERVE(path->decisions, path->capacity, (places.end - path->first_kept) * path->width,
                     error)) {
        return false;
    }
    double *fresh = decisions_at(path, places.first);
    phl_zero(fresh, path->count * path->width);
    return phl_run_jobs(processes, processes->problem->folds.count, fit_segment, path, error) &&
           PHL_ALLREDUCE_DISJOINT(processes->comm, fresh, path->count * path->width, error);
}

/* Forgets the decisions of the first `count` λ, but for those of the choice among them. */
static bool make_room(phl_fold_paths *path, const phl_cv_point *points, int64_t count,
                      phl_error *error) {
    int64_t choice =
        phl_choose_point(points, count, path->processes->problem->settings->lambda_rule);
    if (choice >= path->first_kept) {
        if (path->favourite < 0 && !PHL_NEW(path->favourite_decisions, path->width, error)) {
            return false;
        }
        path->favourite = choice;
        phl_copy(path->favourite_decisions, decisions_at(path, choice), path->width);
    }
    path->first_kept = count;
    return true;
}

bool phl_score_fold_paths(phl_fold_paths *paths, phl_range places, phl_cv_point *points,
                          phl_pool_influences *pools, phl_error *error) {
    const phl_problem *problem = paths->processes->problem;
    phl_rows held_out = phl_listed(paths->held_out);
    for (int64_t i = places.first; i < places.end;) {
        phl_range piece = phl_range_from(i, paths->most_kept, places.end);
        if ((piece.end - paths->first_kept > paths->most_kept &&
             !make_room(paths, points, i, error)) ||
            !fit_folds(paths, piece, error)) {
            return false;
        }
        for (; i < piece.end; i++) {
            if (!phl_score_folds(problem, paths->plan->lambdas[i], held_out, decisions_at(paths, i),
                                 &points[i], paths->influence, error)) {
                return false;
            }
            phl_pool_influence(problem, held_out, paths->influence, &pools[i]);
        }
    }
    return true;
}

bool phl_finish_fold_paths(phl_fold_paths *paths, int64_t place, double *decisions,
                           int64_t *unconverged_count, phl_error *error) {
    *unconverged_count = 0;
    for (int64_t index = 0; index < paths->processes->problem->folds.count; index++) {
        *unconverged_count += paths->folds[index].unconverged_count;
    }
    /* The rule of one standard error may turn back to a λ that was never the choice. */
    if (place < paths->first_kept && place != paths->favourite) {
        paths->first_kept = place;
        if (!fit_folds(paths, (phl_range){place, place + 1}, error)) {
            return false;
        }
    }
    phl_copy(decisions,
             place == paths->favourite ? paths->favourite_decisions : decisions_at(paths, place),
             paths->width);
    return phl_comm_allreduce(paths->processes->comm, unconverged_count, 1, PHL_SUM_INTEGERS,
                              error);
}

bool phl_share_fold_weights(const phl_fold_paths *paths, int64_t place, double **weights,
                            phl_error *error) {
    const phl_process_groups *processes = paths->processes;
    int64_t count = processes->problem->folds.count;
    int64_t size = paths->weight_count;
    if (size == 0) {
        return true;
    }
    bool ok = PHL_NEW_ZEROED(*weights, count * size, error);
    for (int64_t index = 0; ok && index < count; index++) {
        if (paths->folds[index].weights != NULL) {
            phl_copy(*weights + index * size, paths->folds[index].weights + place * size, size);
        }
    }
    return ok && PHL_ALLREDUCE_DISJOINT(processes->comm, *weights, count * size, error);
}

bool phl_fold_paths_create(const phl_process_groups *processes, const phl_lambda_plan *plan,
                           bool wants_weights, phl_fold_paths **paths, phl_error *error) {
    const phl_problem *problem = processes->problem;
    if (!PHL_NEW(*paths, 1, error)) {
        return false;
    }
    phl_fold_paths *made = *paths;
    int64_t width = problem->table.count * problem->output_count;
    *made = (phl_fold_paths){
        processes, plan, .width = width,
        .most_kept = MOST_DECISION_BYTES / ((int64_t)sizeof(double) * width) + 1, .favourite = -1};
    int64_t weight_count = problem->output_count * processes->selection.count;
    if (wants_weights && problem->objective.l1_ratio > 0 &&
        plan->most * weight_count * (int64_t)sizeof(double) <= MOST_WEIGHT_BYTES) {
        made->weight_count = weight_count;
    }
    return PHL_NEW_ZEROED(made->folds, problem->folds.count, error) &&
           phl_held_out_rows(&problem->folds, &made->held_out, error) &&
           PHL_NEW(made->influence, made->held_out.count, error);
}

void phl_fold_paths_free(phl_fold_paths *paths) {
    if (paths == NULL) {
        return;
    }
    for (int64_t index = 0; paths->folds != NULL && index < paths->processes->problem->folds.count;
         index++) {
        drop_solvers(&paths->folds[index]);
        free(paths->folds[index].training.rows);
        free(paths->folds[index].held_out.rows);
        free(paths->folds[index].weights);
    }
    free(paths->folds);
    free(paths->held_out.rows);
    free(paths->influence);
    free(paths->decisions);
    free(paths->favourite_decisions);
    free(paths);
}
