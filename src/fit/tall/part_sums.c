#include "fit/tall/part_sums.h"

#include "fit/summing_needs.h"
#include "fit/tall/row_summer.h"
#include "runtime/log.h"

/* The origin is each cell's median over so many rows. It lies near the mean, so that centring the
 * sums loses no digits, and it leaves the zeros of a sparse cell as they are. */
enum { ORIGIN_ROWS = 9 };

static bool choose_origin(const phl_problem *problem, double *origin, phl_error *error) {
    const phl_row_list *training = &problem->folds.training;
    int64_t cells = problem->layout.cell_count;
    double *rows = NULL;
    bool ok = PHL_NEW(rows, ORIGIN_ROWS * cells, error);
    for (int64_t i = 0; ok && i < ORIGIN_ROWS; i++) {
        int64_t row = training->rows[(2 * i + 1) * training->count / (2 * (int64_t)ORIGIN_ROWS)];
        ok = phl_read_finite(&problem->matrix, (phl_window){row, 1, 0, cells}, rows + i * cells,
                             error);
    }
    for (int64_t j = 0; ok && j < cells; j++) {
        double values[ORIGIN_ROWS];
        for (int i = 0; i < ORIGIN_ROWS; i++) {
            values[i] = rows[i * cells + j];
        }
        qsort(values, ORIGIN_ROWS, sizeof *values, phl_compare_doubles);
        origin[j] = values[ORIGIN_ROWS / 2];
    }
    free(rows);
    return ok;
}

static void mark(phl_row_list list, int64_t set, phl_set_mask *sets) {
    for (int64_t i = 0; i < list.count; i++) {
        sets[list.rows[i]] |= (phl_set_mask)1 << set;
    }
}

static bool mark_part(const phl_part_sums *parts, int64_t part, int64_t set, phl_set_mask *sets,
                      phl_error *error) {
    const phl_folds *folds = &parts->processes->problem->folds;
    phl_row_list rows = {0};
    phl_row_list held_out = {0};
    bool ok = true;
    if (part >= parts->first_half) {
        ok = phl_half_rows(&parts->halves, part - parts->first_half, &rows, error);
    } else if (part > folds->count) {
        ok = phl_fold_rows(&parts->merged, part - 1 - folds->count, &rows, &held_out, error);
    } else if (part > 0) {
        ok = phl_fold_rows(folds, part - 1, &rows, &held_out, error);
    }
    if (ok) {
        mark(part == 0 ? folds->training : rows, set, sets);
    }
    free(rows.rows);
    free(held_out.rows);
    return ok;
}

/* Each rank lists some of the parts. */
static bool mark_sets(const phl_part_sums *parts, phl_set_mask *sets, int *count,
                      phl_error *error) {
    const phl_comm *comm = parts->processes->comm;
    phl_range own_sums = parts->is_pooled ? (phl_range){1, parts->first_half} : parts->held;
    int64_t samples = parts->processes->problem->table.count;
    for (int64_t row = 0; parts->is_pooled && row < samples; row++) {
        sets[row] = (phl_set_mask)parts->halves.pools[row] << (parts->first_half - 1);
    }
    bool ok = true;
    for (int64_t part = own_sums.first + comm->rank; ok && part < own_sums.end;
         part += comm->size) {
        ok = mark_part(parts, part, part - own_sums.first, sets, error);
    }
    *count = (int)phl_range_length(own_sums) + (parts->is_pooled ? parts->halves.pool_count : 0);
    return ok && PHL_ALLREDUCE_DISJOINT(comm, sets, samples, error);
}

static phl_set_mask sets_of(const phl_part_sums *parts, int64_t part) {
    if (!parts->is_pooled) {
        return (phl_set_mask)1 << (part - parts->held.first);
    }
    if (part > 0 && part < parts->first_half) {
        return (phl_set_mask)1 << (part - 1);
    }
    phl_set_mask pools = part == 0 ? (1U << parts->halves.pool_count) - 1
                                   : phl_pools_of_half(&parts->halves, part - parts->first_half);
    return pools << (parts->first_half - 1);
}

static phl_saved_arrays triangles_of(const phl_gram_sums *sums, phl_saved_array *arrays) {
    for (int set = 0; set < sums->count; set++) {
        arrays[set] = PHL_SAVED(sums->triangles[set], phl_triangle_size(sums->order));
    }
    return (phl_saved_arrays){sums->count, arrays};
}

static bool sum_rows(phl_part_sums *parts, const phl_set_mask *sets, phl_cell_moments *moments,
                     phl_error *error) {
    const phl_process_groups *processes = parts->processes;
    const phl_problem *problem = processes->problem;
    phl_saved_array triangles[PHL_MOST_SUMS];
    phl_row_summer summer = {&problem->layout, &parts->terms, parts->origin, sets,
                             .sums = &parts->sums};
    phl_row_pass pass = {.step = {"sums", {parts->held.first, parts->held.end, parts->is_pooled}},
                         .rows = phl_training_rows(problem),
                         .context = &summer,
                         .visit = phl_row_summer_add,
                         .flush = phl_row_summer_flush,
                         .totals = triangles_of(&parts->sums, triangles),
                         .moments = moments};
    double bytes = phl_summing_needs_of(problem, processes->resources.memory).buffer;
    bool ok = phl_row_summer_start(&summer, (int64_t)bytes, error) &&
              phl_pass_over_rows(processes, &pass, error);
    phl_row_summer_free(&summer);
    return ok;
}

static bool keep_selected(phl_part_sums *parts, phl_error *error) {
    const phl_cell_selection *selection = &parts->processes->selection;
    int64_t lead = parts->terms.count;
    int64_t count = lead + selection->count;
    int64_t *columns = NULL;
    double *factors = NULL;
    bool ok = PHL_NEW(columns, count, error) && PHL_NEW(factors, count, error);
    for (int64_t j = 0; ok && j < count; j++) {
        columns[j] = j < lead ? j : lead + selection->cells[j - lead];
        factors[j] = j < lead ? 1 : selection->factors[j - lead];
    }
    if (ok) {
        phl_gram_sums_select(&parts->sums, (phl_columns){count, columns}, factors);
    }
    free(columns);
    free(factors);
    return ok;
}

/* The first pass also selects the cells. */
static bool hold_from(phl_part_sums *parts, int64_t first, phl_error *error) {
    phl_process_groups *processes = parts->processes;
    const phl_problem *problem = processes->problem;
    bool selects = processes->selection.cells == NULL;
    parts->held = phl_range_from(first, parts->is_pooled ? parts->part_count : parts->capacity,
                                 parts->part_count);
    phl_gram_sums_free(&parts->sums);
    phl_cell_moments moments = {0};
    phl_set_mask *sets = NULL;
    phl_saved_array triangles[PHL_MOST_SUMS];
    int count = 0;
    bool ok = PHL_NEW_ZEROED(sets, problem->table.count, error) &&
              mark_sets(parts, sets, &count, error) &&
              phl_gram_sums_create(parts->terms.count + problem->layout.cell_count, count,
                                   &parts->sums, error) &&
              phl_cell_moments_create(problem, &moments, error) &&
              sum_rows(parts, sets, selects ? &moments : NULL, error) &&
              (!selects || phl_select_cells_of_rows(processes->comm, problem, &moments,
                                                    &processes->selection, error)) &&
              keep_selected(parts, error) &&
              phl_merge_totals(processes->comm, triangles_of(&parts->sums, triangles), error);
    phl_cell_moments_free(&moments);
    free(sets);
    return ok;
}

static void plan_sums(phl_part_sums *parts) {
    phl_process_groups *processes = parts->processes;
    const phl_problem *problem = processes->problem;
    phl_summing_needs needs = phl_summing_needs_of(problem, processes->resources.memory);
    double room = (double)processes->resources.memory - needs.buffer - needs.paths;
    parts->capacity = (int)PHL_MIN(PHL_MAX((room - needs.learner) / needs.sum, 1), PHL_MOST_SUMS);
    int64_t pooled_count = parts->first_half - 1 + PHL_MOST_POOLS;
    parts->is_pooled = parts->part_count > parts->first_half && pooled_count <= parts->capacity;
    int64_t count = parts->is_pooled ? pooled_count : PHL_MIN(parts->capacity, parts->part_count);
    processes->learners_at_once =
        (int64_t)PHL_MAX((room - (double)count * needs.sum) / needs.learner, 1);
    if (problem->verbose) {
        int size = processes->comm->size;
        phl_note("layout: %d rank%s, with the rows split and summed into Gram matrices (%s a rank)",
                 size, size == 1 ? "" : "s", phl_format_bytes((double)count * needs.sum).text);
    }
    if (problem->verbose && !parts->is_pooled && count < parts->part_count) {
        phl_note("only %d Gram matrices fit at a time, so the rows are read more often",
                 parts->capacity);
    }
}

bool phl_part_sums_create(phl_process_groups *processes, phl_refit_counts refits,
                          phl_part_sums *parts, phl_error *error) {
    const phl_problem *problem = processes->problem;
    int64_t merged = refits.folds < problem->folds.count ? refits.folds : 0;
    *parts = (phl_part_sums){processes, .first_half = 1 + problem->folds.count + merged};
    parts->part_count = parts->first_half + refits.halves;
    plan_sums(parts);
    int64_t cells = problem->layout.cell_count;
    return (merged == 0 || phl_merge_folds(&problem->folds, merged, &parts->merged, error)) &&
           (refits.halves == 0 || phl_halves_create(problem, &parts->halves, error)) &&
           phl_leading_terms_create(&processes->share, phl_training_rows(problem), &parts->terms,
                                    error) &&
           PHL_NEW(parts->origin, cells, error) &&
           (processes->comm->rank != 0 || choose_origin(problem, parts->origin, error)) &&
           phl_comm_broadcast(processes->comm, parts->origin, cells * (int64_t)sizeof(double),
                              error) &&
           hold_from(parts, 0, error);
}

void phl_part_sums_free(phl_part_sums *parts) {
    free(parts->merged.of_sample);
    phl_leading_terms_free(&parts->terms);
    free(parts->halves.pools);
    free(parts->origin);
    phl_gram_sums_free(&parts->sums);
}

typedef struct part_jobs {
    int64_t first;
    phl_job *job;
    void *context;
} part_jobs;

static bool run_part(void *context, int64_t index, phl_error *error) {
    const part_jobs *jobs = context;
    return jobs->job(jobs->context, jobs->first + index, error);
}

bool phl_for_each_part(phl_part_sums *parts, phl_range wanted, phl_job *job, void *context,
                       phl_error *error) {
    bool ok = true;
    for (int64_t first = wanted.first; ok && first < wanted.end; first = parts->held.end) {
        ok = ((first >= parts->held.first && first < parts->held.end) ||
              hold_from(parts, first, error)) &&
             phl_run_jobs(parts->processes, PHL_MIN(wanted.end, parts->held.end) - first, run_part,
                          &(part_jobs){first, job, context}, error);
    }
    return ok;
}

static bool start_solver(phl_part_learner *learner, phl_error *error) {
    const phl_dataset *dataset = &learner->rows.dataset;
    return learner->learner != NULL ||
           phl_learner_create(dataset, (phl_rows){dataset->row_count, NULL},
                              learner->parts->processes->problem->objective, &learner->learner,
                              error);
}

bool phl_part_learner_create(const phl_part_sums *parts, int64_t part, phl_part_learner *learner,
                             phl_error *error) {
    const phl_problem *problem = parts->processes->problem;
    phl_summed_rows summed = {&parts->terms, &parts->sums, sets_of(parts, part),
                              problem->layout.block_count > 0};
    *learner = (phl_part_learner){.parts = parts};
    return (phl_condense_rows(summed, &learner->rows, error) ||
            PHL_FAIL_IN(error, "%s", problem->matrix.name)) &&
           start_solver(learner, error);
}

void phl_part_learner_rest(phl_part_learner *learner) {
    phl_learner_free(learner->learner);
    learner->learner = NULL;
}

void phl_part_learner_free(phl_part_learner *learner) {
    phl_part_learner_rest(learner);
    phl_condensed_rows_free(&learner->rows);
}

/* By how much a fit's intercept is greater on condensed rows, which are measured from typical
 * values. */
static double at_origin(const phl_part_sums *parts, const double *weights,
                        const double *covariates) {
    int64_t covariate_count = parts->terms.training.covariate_count;
    const phl_cell_selection *selection = &parts->processes->selection;
    double sum = -phl_leading_mean(&parts->terms, covariate_count);
    for (int64_t j = 0; j < covariate_count; j++) {
        sum += covariates[j] * phl_leading_mean(&parts->terms, j);
    }
    for (int64_t j = 0; j < selection->count; j++) {
        sum += weights[j] * selection->factors[j] * parts->origin[selection->cells[j]];
    }
    return sum;
}

bool phl_part_learner_fit(phl_part_learner *learner, const double *lambdas, int64_t count,
                          phl_fits *fits, phl_error *error) {
    const phl_process_groups *processes = learner->parts->processes;
    phl_rows all = {learner->rows.dataset.row_count, NULL};
    if (!start_solver(learner, error) ||
        !phl_learner_fit(learner->learner, lambdas, count, all, fits, error)) {
        return false;
    }
    phl_add_rounding_gaps(&learner->rows, processes->problem->objective, lambdas, fits);
    for (int64_t fit = 0; fit < count; fit++) {
        fits->intercepts[fit] -=
            at_origin(learner->parts, fits->coefficients + fit * processes->selection.count,
                      fits->covariate_coefficients + fit * processes->share.covariate_count);
    }
    return true;
}

double phl_part_errors(const phl_part_learner *learner, phl_path_fit fit) {
    const phl_dataset *rows = &learner->rows.dataset;
    double intercept = *fit.intercept + at_origin(learner->parts, fit.weights, fit.covariates);
    double sum = 0;
    for (int64_t i = 0; i < rows->row_count; i++) {
        double residual =
            rows->targets[i] - intercept -
            phl_inner(fit.weights, rows->features + i * rows->column_count, rows->column_count) -
            phl_inner(fit.covariates, rows->covariates + i * rows->covariate_count,
                      rows->covariate_count);
        sum += residual * residual;
    }
    return sum / (double)rows->row_count * learner->rows.original_count;
}
