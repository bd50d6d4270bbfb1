/* All folds walk the path in step, a stretch at a time, so that their joint score can say whether
 * to go on. */
#include "study/fit/cross_validation.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "learn/learner.h"
#include "runtime/log.h"
#include "study/fit/folds.h"
#include "study/fit/lambda_path.h"

/* Filled only in the group that fits the fold. */
typedef struct fold_state {
    phl_row_list training, held_out;
    phl_fold *borrower;   /* of the crew's factorisation, for as long as that serves */
    phl_learner *learner; /* after that */
    double *decisions;    /* λ × held-out rows × outputs */
    int64_t capacity, unconverged_count;
} fold_state;

typedef struct walk {
    const phl_crew *crew;
    phl_lambda_plan plan;
    int64_t first, count; /* the current stretch */
    fold_state *folds;
    phl_miss_sums *sums; /* λ × folds */
} walk;

static bool start_fold(const phl_crew *crew, int64_t index, fold_state *fold, phl_error *error) {
    bool ready = fold->training.rows != NULL ||
                 phl_fold_rows(crew->problem, index, &fold->training, &fold->held_out, error);
    return phl_team_agree(&crew->group, ready, error) &&
           (crew->whole == NULL || fold->borrower != NULL || fold->learner != NULL ||
            phl_learner_fold(crew->whole, phl_listed(fold->training), phl_listed(fold->held_out),
                             &fold->borrower, error));
}

static void drop_solvers(fold_state *fold) {
    phl_fold_free(fold->borrower);
    phl_learner_free(fold->learner);
    fold->borrower = NULL;
    fold->learner = NULL;
}

static bool all_converged(const phl_fits *fits) {
    bool converged = true;
    for (int64_t i = 0; i < fits->count; i++) {
        converged = converged && fits->converged[i];
    }
    return converged;
}

static bool fit_fold(const walk *path, fold_state *fold, phl_fits *fits, phl_error *error) {
    const double *lambdas = path->plan.lambdas + path->first;
    if (fold->borrower != NULL &&
        lambdas[path->count - 1] >= phl_fold_least_lambda(fold->borrower)) {
        bool ok = phl_fold_fit(fold->borrower, lambdas, path->count, fits, error);
        if (!ok || all_converged(fits)) {
            return ok;
        }
        phl_fits_free(fits);
    }
    if (fold->learner == NULL) {
        drop_solvers(fold);
        if (!phl_crew_learner(path->crew, true, phl_listed(fold->training), &fold->learner,
                              error)) {
            return false;
        }
    }
    return phl_learner_fit(fold->learner, lambdas, path->count, phl_listed(fold->held_out), fits,
                           error);
}

static bool record_fits(const walk *path, int64_t index, const phl_fits *fits, phl_error *error) {
    const phl_problem *problem = path->crew->problem;
    fold_state *fold = &path->folds[index];
    int64_t width = fold->held_out.count * problem->output_count;
    if (!PHL_RESERVE(fold->decisions, fold->capacity, (path->first + fits->count) * width, error)) {
        return false;
    }
    memcpy(fold->decisions + path->first * width, fits->decisions,
           fits->count * width * sizeof *fits->decisions);
    for (int64_t i = 0; i < fits->count; i++) {
        path->sums[(path->first + i) * problem->fold_count + index] =
            phl_sum_misses(problem, phl_listed(fold->held_out), fits->decisions + i * width);
        fold->unconverged_count += !fits->converged[i];
    }
    return true;
}

static bool fit_stretch(void *context, int64_t index, phl_error *error) {
    const walk *path = context;
    const phl_crew *crew = path->crew;
    fold_state *fold = &path->folds[index];
    phl_fits fits = {0};
    bool ok =
        start_fold(crew, index, fold, error) && fit_fold(path, fold, &fits, error) &&
        phl_team_agree(&crew->group,
                       !phl_crew_reports(crew) || record_fits(path, index, &fits, error), error);
    phl_fits_free(&fits);
    if (!crew->keeps_learners || path->first + path->count == path->plan.most) {
        drop_solvers(fold);
    }
    return ok;
}

static bool walk_path(walk *path, phl_validation *validation, phl_error *error) {
    const phl_problem *problem = path->crew->problem;
    int64_t folds = problem->fold_count;
    double scale = phl_miss_scale(problem, phl_training_rows(problem));
    phl_progress progress = phl_progress_start("lambdas", path->plan.planned);
    bool ok = true;
    while (ok &&
           (path->count = phl_next_stretch(&path->plan, validation->points, path->first)) > 0) {
        ok = phl_crew_run(path->crew, folds, fit_stretch, path, error);
        phl_team_merge(path->crew->team, path->sums + path->first * folds,
                       path->count * folds * (int64_t)sizeof *path->sums);
        for (int64_t i = path->first; ok && i < path->first + path->count; i++) {
            validation->points[validation->count++] =
                phl_pool_folds(path->plan.lambdas[i], path->sums + i * folds, folds, scale);
        }
        path->first += path->count;
        if (ok && problem->verbose && path->first < path->plan.planned) {
            phl_progress_update(&progress, path->first,
                                (double)path->first / (double)path->plan.planned);
        }
    }
    phl_progress_finish(&progress);
    return ok;
}

static void gather_folds(const walk *path, phl_validation *validation) {
    const phl_problem *problem = path->crew->problem;
    int64_t outputs = problem->output_count;
    int64_t total = problem->header.table.count * outputs;
    for (int64_t index = 0; index < problem->fold_count; index++) {
        const fold_state *fold = &path->folds[index];
        for (int64_t i = 0; fold->decisions != NULL && i < fold->held_out.count; i++) {
            memcpy(validation->decisions + fold->held_out.rows[i] * outputs,
                   fold->decisions + (validation->chosen * fold->held_out.count + i) * outputs,
                   outputs * sizeof *fold->decisions);
        }
        validation->unconverged_count += fold->unconverged_count;
    }
    phl_team_merge(path->crew->team, validation->decisions, total * (int64_t)sizeof(double));
    phl_team_reduce_integers(path->crew->team, &validation->unconverged_count, 1, MPI_SUM);
    for (int64_t i = 0; i < total; i++) {
        validation->decisions[i] = problem->fold[i / outputs] < 0 ? NAN : validation->decisions[i];
    }
}

static bool allocate_walk(walk *path, phl_validation *validation, phl_error *error) {
    const phl_problem *problem = path->crew->problem;
    return PHL_NEW_ZEROED(path->folds, problem->fold_count, error) &&
           PHL_NEW_ZEROED(path->sums, path->plan.most * problem->fold_count, error) &&
           PHL_NEW(validation->points, path->plan.most, error) &&
           PHL_NEW_ZEROED(validation->decisions,
                          problem->header.table.count * problem->output_count, error);
}

bool phl_cross_validate(const phl_crew *crew, phl_numbers lambdas, phl_validation *validation,
                        phl_error *error) {
    const phl_problem *problem = crew->problem;
    walk path = {.crew = crew};
    *validation = (phl_validation){0};
    bool ok = phl_plan_lambdas(crew, lambdas, &path.plan, error) &&
              phl_team_agree(crew->team, allocate_walk(&path, validation, error), error) &&
              walk_path(&path, validation, error);
    if (ok) {
        validation->chosen =
            phl_choose_point(validation->points, validation->count, problem->settings->lambda_rule);
        gather_folds(&path, validation);
    }
    if (ok && problem->verbose && validation->count < path.plan.planned) {
        phl_note("the score has turned, so the path ends at lambda %.3g",
                 validation->points[validation->count - 1].lambda);
    }
    if (ok && problem->verbose && validation->count > 1 &&
        validation->chosen == path.plan.most - 1) {
        phl_note("the best lambda is the smallest that was tried");
    }
    for (int64_t index = 0; path.folds != NULL && index < problem->fold_count; index++) {
        drop_solvers(&path.folds[index]);
        free(path.folds[index].training.rows);
        free(path.folds[index].held_out.rows);
        free(path.folds[index].decisions);
    }
    free(path.folds);
    free(path.sums);
    free(path.plan.lambdas);
    return ok;
}

void phl_validation_free(phl_validation *validation) {
    free(validation->points);
    free(validation->decisions);
    *validation = (phl_validation){0};
}
