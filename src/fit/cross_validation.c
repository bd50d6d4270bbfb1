/* The path is scored a segment at a time, so that the folds' joint score can say whether to go on.
 */
#include "fit/cross_validation.h"

#include <math.h>

#include "fit/fold_paths.h"
#include "fit/tall/path_scores.h"
#include "runtime/log.h"

typedef struct walk {
    phl_process_groups *processes;
    phl_validation *validation;
    phl_lambda_plan plan;
    phl_pool_influences *pools; /* one for each λ */
    phl_fold_paths *folds;      /* NULL where the rows are summed */
    bool wants_weights;         /* of the folds, for the refits */
    phl_path_scores summed;
    int64_t scored; /* of the summed paths' λ, which may be more than were asked for */
} walk;

static bool start_walk(walk *path, phl_numbers lambdas, phl_refit_counts refits, phl_error *error) {
    phl_process_groups *processes = path->processes;
    const phl_problem *problem = processes->problem;
    phl_validation *validation = path->validation;
    if (processes->sums_rows &&
        !(PHL_NEW_ZEROED(validation->summed, 1, error) &&
          phl_summed_paths_create(processes, refits, validation->summed, error))) {
        return false;
    }
    path->summed.paths = validation->summed;
    double lambda_max = processes->comm->rank != 0 ? 0
                        : processes->sums_rows     ? validation->summed->lambda_max
                                                   : phl_learner_lambda_max(processes->whole);
    return phl_comm_broadcast(processes->comm, &lambda_max, sizeof lambda_max, error) &&
           phl_plan_lambdas(problem, lambdas, lambda_max, &path->plan, error) &&
           (processes->sums_rows ||
            phl_fold_paths_create(processes, &path->plan, path->wants_weights, &path->folds,
                                  error)) &&
           PHL_NEW(path->pools, path->plan.most, error) &&
           PHL_NEW(validation->points, path->plan.most, error) &&
           PHL_NEW(validation->decisions, problem->table.count * problem->output_count, error);
}

static bool score_segment(walk *path, phl_range places, phl_error *error) {
    phl_cv_point *points = path->validation->points;
    phl_summed_paths *summed = path->validation->summed;
    if (summed == NULL) {
        return phl_score_fold_paths(path->folds, places, points, path->pools, error);
    }
    if (places.end <= path->scored) {
        return true;
    }
    bool ok = phl_summed_paths_extend(summed, &path->plan, places.end, error) &&
              phl_score_paths(&path->summed, (phl_range){path->scored, summed->reach}, points,
                              path->pools, error);
    path->scored = summed->reach;
    return ok;
}

static bool walk_path(walk *path, phl_error *error) {
    phl_validation *validation = path->validation;
    phl_progress progress = phl_progress_start("lambdas", path->plan.planned);
    bool ok = true;
    for (int64_t count; ok && (count = phl_next_segment(&path->plan, validation->points,
                                                        validation->count)) > 0;) {
        ok = score_segment(path, (phl_range){validation->count, validation->count + count}, error);
        validation->count += count;
        if (ok && path->processes->problem->verbose && validation->count < path->plan.planned) {
            phl_progress_update(&progress, validation->count,
                                (double)validation->count / (double)path->plan.planned);
        }
    }
    phl_progress_finish(&progress);
    return ok;
}

static bool finish_summed(const walk *path, phl_error *error) {
    const phl_problem *problem = path->processes->problem;
    phl_validation *validation = path->validation;
    int64_t cells = path->processes->selection.count;
    if (path->wants_weights &&
        !PHL_NEW(validation->fold_weights, problem->folds.count * cells, error)) {
        return false;
    }
    for (int64_t fold = 0; fold < problem->folds.count; fold++) {
        if (path->wants_weights) {
            phl_copy(validation->fold_weights + fold * cells,
                     phl_summed_fit(validation->summed, 1 + fold, validation->chosen).weights,
                     cells);
        }
        for (int64_t place = 0; place < validation->count; place++) {
            double gap = *phl_summed_fit(validation->summed, 1 + fold, place).gap;
            validation->unconverged_count += !(gap <= PHL_GAP_TOLERANCE);
        }
    }
    return PHL_NEW(validation->final, problem->table.count, error) &&
           phl_decide_paths(&path->summed, validation->chosen, validation->decisions,
                            validation->final, error);
}

static bool choose_lambda(const walk *path, phl_error *error) {
    const phl_problem *problem = path->processes->problem;
    phl_validation *validation = path->validation;
    validation->chosen =
        phl_choose_point(validation->points, validation->count, problem->settings->lambda_rule);
    if (!(validation->summed != NULL
              ? finish_summed(path, error)
              : phl_finish_fold_paths(path->folds, validation->chosen, validation->decisions,
                                      &validation->unconverged_count, error) &&
                    phl_share_fold_weights(path->folds, validation->chosen,
                                           &validation->fold_weights, error))) {
        return false;
    }
    for (int64_t i = 0; i < problem->table.count * problem->output_count; i++) {
        if (problem->folds.of_sample[i / problem->output_count] < 0) {
            validation->decisions[i] = NAN;
        }
    }
    return phl_resample_choices(problem, validation->points, path->pools, validation->count,
                                validation->chosen, &validation->choices, error);
}

bool phl_cross_validate(phl_process_groups *processes, phl_numbers lambdas, phl_refit_counts refits,
                        phl_validation *validation, phl_error *error) {
    const phl_problem *problem = processes->problem;
    walk path = {processes, .validation = validation,
                 .wants_weights = refits.folds == problem->folds.count};
    *validation = (phl_validation){0};
    bool ok = start_walk(&path, lambdas, refits, error) && walk_path(&path, error) &&
              choose_lambda(&path, error);
    if (ok && problem->verbose && validation->count < path.plan.planned) {
        phl_note("the score has turned, so the path ends at lambda %.3g",
                 validation->points[validation->count - 1].lambda);
    }
    if (ok && problem->verbose && validation->count > 1 &&
        validation->chosen == path.plan.most - 1) {
        phl_note("the best lambda is the smallest that was tried");
    }
    phl_fold_paths_free(path.folds);
    phl_path_scores_free(&path.summed);
    free(path.pools);
    free(path.plan.lambdas);
    return ok;
}

void phl_validation_free(phl_validation *validation) {
    if (validation->summed != NULL) {
        phl_summed_paths_free(validation->summed);
    }
    free(validation->summed);
    free(validation->final);
    free(validation->fold_weights);
    free(validation->points);
    free(validation->decisions);
    *validation = (phl_validation){0};
}
