#include "fit/tall/path_scores.h"

#include "fit/summing_needs.h"
#include "fit/tall/path_decisions.h"

/* Each round of a pass may give a rank one row more than its share. */
enum { SPARE_ROWS = 16 };

typedef struct scoring {
    phl_path_scores *scores;
    phl_path_decider decider;
    bool keeps;
    /* (folds + pools) × (λ + 1): the errors of each at every λ, and then its count of rows */
    double *sums;
} scoring;

void phl_path_scores_free(phl_path_scores *scores) {
    free(scores->kept_rows);
    free(scores->kept);
}

static bool keep_decisions(const scoring *work, int64_t count, phl_error *error) {
    phl_path_scores *scores = work->scores;
    const phl_path_decider *decider = &work->decider;
    int64_t lambdas = decider->lambda_count;
    int64_t total = scores->kept_count + count;
    if (!PHL_RESERVE(scores->kept_rows, scores->row_capacity, total, error) ||
        !PHL_RESERVE(scores->kept, scores->capacity, 2 * total * lambdas, error)) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        double *kept = scores->kept + 2 * scores->kept_count * lambdas;
        phl_copy(kept, decider->out_of_fold + i * lambdas, lambdas);
        phl_copy(kept + lambdas, decider->final + i * lambdas, lambdas);
        scores->kept_rows[scores->kept_count++] = decider->rows[i].item;
    }
    return true;
}

static bool score_stripe(void *context, phl_row_stripe stripe, phl_error *error) {
    scoring *work = context;
    phl_path_decider *decider = &work->decider;
    const phl_problem *problem = decider->problem;
    int64_t lambdas = decider->lambda_count;
    if (!phl_decide_stripe(decider, stripe, work->keeps, error) ||
        (work->keeps && !keep_decisions(work, stripe.rows.count, error))) {
        return false;
    }
    for (int64_t i = 0; i < stripe.rows.count; i++) {
        int64_t row = decider->rows[i].item;
        int64_t fold = problem->folds.of_sample[row];
        if (fold < 0) {
            continue;
        }
        double *errors = decider->out_of_fold + i * lambdas;
        phl_regression_errors(&problem->scorer, row, lambdas, errors);
        const int64_t owners[] = {fold, problem->folds.count + phl_pool_of(problem, row)};
        for (int owner = 0; owner < PHL_LENGTH(owners); owner++) {
            double *sums = work->sums + owners[owner] * (lambdas + 1);
            phl_add_scaled(sums, 1, errors, lambdas);
            sums[lambdas]++;
        }
    }
    return true;
}

static void finish_point(const scoring *work, int64_t place, phl_fold_influence *folds,
                         phl_cv_point *point, phl_pool_influences *pools) {
    const phl_problem *problem = work->decider.problem;
    int64_t lambdas = work->decider.lambda_count;
    double count = 0;
    double errors = 0;
    for (int64_t fold = 0; fold < problem->folds.count; fold++) {
        errors += work->sums[fold * (lambdas + 1) + place];
        count += work->sums[fold * (lambdas + 1) + lambdas];
    }
    double slope;
    point->score =
        phl_score_of_errors(problem->scorer.kind, errors, count, problem->scorer.variance, &slope);
    for (int64_t owner = 0; owner < problem->folds.count + PHL_RESAMPLED_GROUPS; owner++) {
        const double *sums = work->sums + owner * (lambdas + 1);
        double influence = slope * (sums[place] - sums[lambdas] * (errors / count)) / count;
        if (owner < problem->folds.count) {
            folds[owner] = (phl_fold_influence){sums[lambdas], influence};
        } else {
            pools->of[owner - problem->folds.count] = influence;
        }
    }
    phl_finish_point(problem, folds, point);
}

bool phl_score_paths(phl_path_scores *scores, phl_range places, phl_cv_point *points,
                     phl_pool_influences *pools, phl_error *error) {
    const phl_process_groups *processes = scores->paths->parts.processes;
    const phl_problem *problem = processes->problem;
    int64_t lambdas = phl_range_length(places);
    int64_t sum_count = (problem->folds.count + PHL_RESAMPLED_GROUPS) * (lambdas + 1);
    int64_t own_rows = problem->table.count / processes->comm->size + SPARE_ROWS;
    double bytes = 2 * sizeof(double) * (double)lambdas * (double)own_rows;
    scoring work = {scores,
                    .keeps =
                        bytes <= phl_summing_needs_of(problem, processes->resources.memory).buffer};
    phl_fold_influence *folds = NULL;
    phl_path_scores_free(scores);
    *scores = (phl_path_scores){scores->paths, .capacity = work.keeps ? 2 * own_rows * lambdas : 0};
    bool ok = PHL_NEW_ZEROED(work.sums, sum_count, error) &&
              PHL_NEW(folds, problem->folds.count, error) &&
              PHL_NEW_LAZY(scores->kept, scores->capacity, error) &&
              phl_path_decider_create(scores->paths, places, &work.decider, error);
    phl_row_pass pass = {.step = {"errors", {places.first, places.end}},
                         .rows = work.keeps ? (phl_rows){problem->table.count, NULL}
                                            : phl_training_rows(problem),
                         .context = &work,
                         .visit = score_stripe,
                         .totals = {1, &PHL_SAVED(work.sums, sum_count)}};
    pass.step.numbers[2] = pass.rows.count;
    ok = ok && phl_pass_over_rows(processes, &pass, error) &&
         phl_merge_totals(processes->comm, pass.totals, error);
    scores->kept_places = work.keeps && !pass.resumed ? places : (phl_range){0, 0};
    for (int64_t place = places.first; ok && place < places.end; place++) {
        points[place] = (phl_cv_point){.lambda = scores->paths->lambdas[place]};
        finish_point(&work, place - places.first, folds, &points[place], &pools[place]);
    }
    phl_path_decider_free(&work.decider);
    free(work.sums);
    free(folds);
    return ok;
}

typedef struct deciding {
    phl_path_decider decider;
    double *out_of_fold, *final;
} deciding;

static bool decide_stripe(void *context, phl_row_stripe stripe, phl_error *error) {
    deciding *work = context;
    const phl_path_decider *decider = &work->decider;
    bool ok = phl_decide_stripe(&work->decider, stripe, true, error);
    for (int64_t i = 0; ok && i < stripe.rows.count; i++) {
        work->out_of_fold[decider->rows[i].item] =
            decider->rows[i].key > 0 ? decider->out_of_fold[i] : 0;
        work->final[decider->rows[i].item] = decider->final[i];
    }
    return ok;
}

bool phl_decide_paths(const phl_path_scores *scores, int64_t place, double *out_of_fold,
                      double *final, phl_error *error) {
    const phl_process_groups *processes = scores->paths->parts.processes;
    const phl_problem *problem = processes->problem;
    int64_t count = problem->table.count;
    deciding work = {.out_of_fold = out_of_fold, .final = final};
    const phl_saved_array totals[] = {PHL_SAVED(out_of_fold, count), PHL_SAVED(final, count)};
    phl_row_pass pass = {.step = {"decisions", {place}},
                         .rows = {count, NULL},
                         .context = &work,
                         .visit = decide_stripe,
                         .totals = {PHL_LENGTH(totals), totals}};
    phl_zero(out_of_fold, count);
    phl_zero(final, count);
    bool is_kept = place >= scores->kept_places.first && place < scores->kept_places.end;
    int64_t lambdas = phl_range_length(scores->kept_places);
    for (int64_t i = 0; is_kept && i < scores->kept_count; i++) {
        const double *kept = scores->kept + 2 * i * lambdas + (place - scores->kept_places.first);
        int64_t row = scores->kept_rows[i];
        out_of_fold[row] = problem->folds.of_sample[row] >= 0 ? kept[0] : 0;
        final[row] = kept[lambdas];
    }
    bool ok = is_kept || (phl_path_decider_create(scores->paths, (phl_range){place, place + 1},
                                                  &work.decider, error) &&
                          phl_pass_over_rows(processes, &pass, error));
    phl_path_decider_free(&work.decider);
    return ok && phl_merge_totals(processes->comm, pass.totals, error);
}
