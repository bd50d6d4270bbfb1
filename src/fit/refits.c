#include "fit/refits.h"

#include <string.h>

#include "base/memory.h"
#include "fit/fit_step.h"
#include "fit/halves.h"
#include "fit/leaks.h"
#include "learn/learner.h"

/* Ridge selects nothing, so its halves differ less. */
enum { USUAL_HALVES = 20, USUAL_RIDGE_HALVES = 10 };

/* The model keeps the weights of so many refits. More folds are merged. */
enum { MOST_KEPT_FOLDS = 10, MOST_KEPT_HALVES = 40 };

/* Job 0 fits all training samples. The folds follow, and then the halves. */
typedef struct refits {
    phl_process_groups *processes;
    phl_summed_paths *summed; /* or NULL */
    const double *lambdas;    /* down to the chosen one */
    int64_t count;
    phl_fits whole;
    double *start; /* its weights at the chosen λ on every rank, or NULL if no refit starts there */
    phl_folds folds;
    phl_halves halves;    /* unless the rows are summed */
    int64_t weight_count; /* of the selected cells */
    int64_t *uses;        /* of each weight by the halves; then the fits that did not converge */
    int64_t known_count;  /* of the first parts, which the cross-validation has fitted */
    int64_t kept_count;
    double *kept; /* kept_count × weight_count */
} refits;

static phl_refit_counts counts_of(const phl_model *model) {
    return (phl_refit_counts){model->refits.fold_count,
                              PHL_MAX(model->refits.half_count, model->stability_refits)};
}

/* Ridge has no selection frequencies, and a matrix without images has no findings. */
phl_refit_counts phl_plan_refits(const phl_problem *problem, phl_model *model) {
    bool has_images = problem->layout.block_count > 0;
    bool is_ridge = problem->objective.l1_ratio == 0;
    int64_t usual = !has_images ? 0 : is_ridge ? USUAL_RIDGE_HALVES : USUAL_HALVES;
    int64_t halves = problem->settings->stability >= 0 ? problem->settings->stability : usual;
    model->stability_refits = is_ridge ? 0 : halves;
    if (has_images && halves > 0) {
        model->refits.fold_count = PHL_MIN(problem->folds.count, MOST_KEPT_FOLDS);
        model->refits.half_count = PHL_MIN(halves, MOST_KEPT_HALVES);
    }
    return counts_of(model);
}

/* A merged fold may hold a whole class. It then has no fit, and both lists are empty. */
static bool list_fold(const phl_folds *folds, int64_t fold, phl_row_list *training,
                      phl_row_list *held_out, phl_error *error) {
    const phl_sample_table *table = folds->table;
    phl_row_list others = {0};
    *training = *held_out = others;
    bool ok = PHL_NEW(others.rows, folds->training.count, error);
    for (int64_t i = 0; ok && i < folds->training.count; i++) {
        others.rows[others.count] = folds->training.rows[i];
        others.count += folds->of_sample[folds->training.rows[i]] != fold;
    }
    ok = ok &&
         (phl_missing_stratum(table->target, NULL, table->class_count, phl_listed(others)) >= 0 ||
          phl_fold_rows(folds, fold, training, held_out, error));
    free(others.rows);
    return ok;
}

static void record_part(const refits *work, int64_t part, const phl_fits *fits) {
    if (part < work->kept_count) {
        memcpy(work->kept + part * work->weight_count, fits->coefficients,
               work->weight_count * sizeof *work->kept);
    }
#pragma omp critical(stability_count)
    {
        for (int64_t i = 0; part >= work->folds.count && i < work->weight_count; i++) {
            work->uses[i] += fits->coefficients[i] != 0;
        }
        work->uses[work->weight_count] += !fits->converged[0];
    }
}

typedef struct part_job {
    const refits *work;
    int64_t part;
} part_job;

static bool solve_part(void *context, phl_fits *fits, phl_error *error) {
    const part_job *job = context;
    const refits *work = job->work;
    phl_row_list rows = {0};
    phl_row_list held_out = {0};
    phl_learner *learner = NULL;
    double lambda = work->lambdas[work->count - 1];
    /* Among equal cells, a warm start decides. So a fold gets none from the samples it holds out.
     */
    bool is_warm = work->start != NULL && job->part >= work->folds.count;
    bool ok = job->part < work->folds.count
                  ? list_fold(&work->folds, job->part, &rows, &held_out, error)
                  : phl_half_rows(&work->halves, job->part - work->folds.count, &rows, error);
    ok = phl_comm_barrier(&work->processes->own, ok, error) &&
         (rows.count == 0 ||
          (phl_group_learner(work->processes, phl_listed(rows), &learner, error) &&
           (!is_warm || phl_learner_start_from(learner, work->start, lambda, error)) &&
           phl_learner_fit(learner, &lambda, 1, (phl_rows){0}, fits, error)));
    phl_learner_free(learner);
    free(rows.rows);
    free(held_out.rows);
    return ok;
}

/* The sums number their parts with the folds of the cross-validation first. */
static int64_t summed_offset(const refits *work) {
    return work->summed->parts.first_half - work->folds.count;
}

static bool solve_summed_part(void *context, phl_fits *fits, phl_error *error) {
    const part_job *job = context;
    const refits *work = job->work;
    phl_part_learner learner;
    bool ok = phl_part_learner_create(&work->summed->parts, job->part + summed_offset(work),
                                      &learner, error) &&
              phl_part_learner_fit(&learner, &work->lambdas[work->count - 1], 1, fits, error);
    phl_part_learner_free(&learner);
    return ok;
}

static bool fit_part(const refits *work, int64_t part, phl_error *error) {
    if (part < work->known_count) {
        return true;
    }
    phl_fits fits = {0};
    phl_fit_step step = {{"refit", {part, work->count}}, .count = 1, .has_weights = true};
    bool ok = phl_fit_or_resume(work->processes, step,
                                work->summed != NULL ? solve_summed_part : solve_part,
                                &(part_job){work, part}, &fits, error);
    if (ok && fits.count > 0 && phl_leads_group(work->processes)) {
        record_part(work, part, &fits);
    }
    phl_fits_free(&fits);
    return ok;
}

static bool solve_whole(void *context, phl_fits *fits, phl_error *error) {
    const refits *work = context;
    phl_rows all = {work->processes->problem->table.count, NULL};
    return phl_learner_fit_ending(work->processes->whole, work->lambdas, work->count, all, 1, fits,
                                  error);
}

static bool fit_whole(refits *work, phl_error *error) {
    phl_process_groups *processes = work->processes;
    phl_fit_step step = {
        {"whole", {work->count}}, work->count, processes->problem->table.count, true};
    bool ok = phl_fit_or_resume(processes, step, solve_whole, work, &work->whole, error);
    /* The other refits need its memory. */
    phl_learner_free(processes->whole);
    processes->whole = NULL;
    return ok;
}

static bool refit(void *context, int64_t index, phl_error *error) {
    return index == 0 ? fit_whole(context, error) : fit_part(context, index - 1, error);
}

static bool refit_part(void *context, int64_t part, phl_error *error) {
    return fit_part(context, part, error);
}

/* The whole fit goes first, so that the halves can start from its weights. */
static bool refit_warm(refits *work, int64_t job_count, phl_error *error) {
    const phl_process_groups *processes = work->processes;
    int64_t size = work->weight_count;
    bool ok = PHL_NEW(work->start, size, error) && phl_run_jobs(processes, 1, refit, work, error);
    if (ok && processes->comm->rank == 0) {
        phl_copy(work->start, work->whole.coefficients + (work->count - 1) * size, size);
    }
    return ok &&
           phl_comm_broadcast(processes->comm, work->start, size * (int64_t)sizeof(double),
                              error) &&
           phl_run_jobs(processes, job_count - 1, refit_part, work, error);
}

static bool refit_summed_part(void *context, int64_t part, phl_error *error) {
    return fit_part(context, part - summed_offset(context), error);
}

static bool take_summed_whole(refits *work, phl_validation *validation, phl_error *error) {
    bool ok = phl_copy_whole_path(work->summed, work->count, &work->whole, error);
    free(work->whole.decisions);
    work->whole.decisions = validation->final;
    validation->final = NULL;
    return ok;
}

static bool fit_all(refits *work, phl_validation *validation, const phl_model *model,
                    phl_error *error) {
    phl_process_groups *processes = work->processes;
    if (validation->fold_weights != NULL) {
        work->known_count = work->folds.count;
        phl_copy(work->kept, validation->fold_weights, work->known_count * work->weight_count);
    }
    if (work->summed == NULL) {
        int64_t count = phl_refit_job_count(counts_of(model));
        /* Features made elsewhere often have columns that are equal within a half. */
        bool is_warm = model->stability_refits > 0 && processes->problem->layout.block_count > 0;
        return (count == 1 || phl_halves_create(processes->problem, &work->halves, error)) &&
               (is_warm ? refit_warm(work, count, error)
                        : phl_run_jobs(processes, count, refit, work, error));
    }
    phl_part_sums *parts = &work->summed->parts;
    phl_range unsolved = {1 + processes->problem->folds.count, parts->part_count};
    return (processes->comm->rank != 0 || take_summed_whole(work, validation, error)) &&
           phl_for_each_part(parts, unsolved, refit_summed_part, work, error);
}

/* The last of `count` runs of `width` values, as a new array. */
static bool copy_last(const double *values, int64_t count, int64_t width, double **copy,
                      phl_error *error) {
    if (!PHL_NEW(*copy, width, error)) {
        return false;
    }
    memcpy(*copy, values + (count - 1) * width, width * sizeof *values);
    return true;
}

/* Turns `count` runs of weights of the selected and scaled cells into weights of the stored ones.
 */
static bool restore_weights(const phl_process_groups *processes, const double *selected,
                            int64_t count, double **stored, phl_error *error) {
    const phl_cell_selection *selection = &processes->selection;
    int64_t cells = processes->problem->layout.cell_count;
    if (!PHL_NEW_ZEROED(*stored, count * cells, error)) {
        return false;
    }
    for (int64_t run = 0; run < count; run++) {
        for (int64_t j = 0; j < selection->count; j++) {
            (*stored)[run * cells + selection->cells[j]] = selection->factors[j] * *selected++;
        }
    }
    return true;
}

static bool take_refits(refits *work, phl_model *model, phl_error *error) {
    const phl_sample_table *table = &work->processes->problem->table;
    phl_fits *fits = &work->whole;
    int64_t outputs = fits->output_count;
    phl_cell_selection *selection = &work->processes->selection;
    model->block_scales = selection->block_scales;
    model->decisions = fits->decisions;
    selection->block_scales = fits->decisions = NULL;
    model->gap = fits->gaps[fits->count - 1];
    model->unconverged_count += work->uses[work->weight_count];
    for (int64_t i = 0; i < fits->count; i++) {
        model->unconverged_count += !fits->converged[i];
    }
    bool ok = restore_weights(work->processes, fits->coefficients, fits->count * outputs,
                              &model->curve.coefficients, error) &&
              copy_last(model->curve.coefficients, fits->count, phl_weight_count(model),
                        &model->coefficients, error) &&
              copy_last(fits->covariate_coefficients, fits->count, outputs * table->covariate_count,
                        &model->covariate_coefficients, error) &&
              copy_last(fits->intercepts, fits->count, outputs, &model->intercepts, error) &&
              (model->stability_refits == 0 ||
               PHL_NEW_ZEROED(model->stability, phl_weight_count(model), error));
    for (int64_t i = 0; ok && model->stability != NULL && i < work->weight_count; i++) {
        int64_t cell = selection->cells[i % selection->count];
        model->stability[i / selection->count * model->layout.cell_count + cell] =
            (double)work->uses[i] / (double)model->stability_refits;
    }
    return ok;
}

static bool assign_roles(const phl_problem *problem, phl_row_list training, phl_row_list held_out,
                         int8_t *roles, phl_error *error) {
    bool *leaks = NULL;
    bool ok = PHL_NEW(leaks, problem->table.count, error) &&
              (held_out.count == 0 ||
               phl_mark_leaks(problem, phl_listed(training), phl_listed(held_out), leaks, error));
    for (int64_t i = 0; ok && i < training.count; i++) {
        roles[training.rows[i]] = PHL_TRAINS;
    }
    for (int64_t i = 0; ok && i < held_out.count; i++) {
        roles[held_out.rows[i]] = leaks[held_out.rows[i]] ? PHL_LEFT_OUT : PHL_JUDGED;
    }
    free(leaks);
    return ok;
}

static bool keep_refits(const refits *work, phl_refits *kept, phl_error *error) {
    const phl_problem *problem = work->processes->problem;
    int64_t samples = problem->table.count;
    phl_row_list test = {0};
    bool ok = restore_weights(work->processes, work->kept, work->kept_count * problem->output_count,
                              &kept->coefficients, error) &&
              PHL_NEW(kept->group, samples, error) &&
              PHL_NEW_ZEROED(kept->roles, (1 + kept->fold_count) * samples, error) &&
              phl_rows_on_side(&problem->table, PHL_TEST, &test, error) &&
              assign_roles(problem, problem->folds.training, test, kept->roles, error);
    free(test.rows);
    for (int64_t fold = 0; ok && fold < kept->fold_count; fold++) {
        phl_row_list training, held_out;
        ok = list_fold(&work->folds, fold, &training, &held_out, error) &&
             assign_roles(problem, training, held_out, kept->roles + (1 + fold) * samples, error);
        free(training.rows);
        free(held_out.rows);
    }
    if (ok) {
        memcpy(kept->group, problem->independence.group, samples * sizeof *kept->group);
    }
    return ok;
}

bool phl_refit(phl_process_groups *processes, phl_validation *validation, phl_model *model,
               phl_error *error) {
    const phl_comm *comm = processes->comm;
    refits work = {.processes = processes,
                   .summed = validation->summed,
                   .lambdas = model->curve.lambdas,
                   .count = model->curve.fitted_count,
                   .weight_count = model->output_count * processes->selection.count,
                   .kept_count = model->refits.fold_count + model->refits.half_count};
    bool ok =
        PHL_NEW_ZEROED(work.uses, work.weight_count + 1, error) &&
        PHL_NEW_ZEROED(work.kept, work.kept_count * work.weight_count, error) &&
        phl_merge_folds(&processes->problem->folds, model->refits.fold_count, &work.folds, error) &&
        fit_all(&work, validation, model, error) &&
        phl_comm_allreduce(comm, work.uses, work.weight_count + 1, PHL_SUM_INTEGERS, error) &&
        PHL_ALLREDUCE_DISJOINT(comm, work.kept, work.kept_count * work.weight_count, error) &&
        (comm->rank != 0 || (take_refits(&work, model, error) &&
                             (work.kept_count == 0 || keep_refits(&work, &model->refits, error))));
    phl_fits_free(&work.whole);
    free(work.folds.of_sample);
    free(work.halves.pools);
    free(work.start);
    free(work.kept);
    free(work.uses);
    return ok;
}
