#include "fit/process_groups.h"

#include <inttypes.h>
#include <math.h>
#include <omp.h>

#include "base/libraries.h"
#include "base/memory.h"
#include "base/number_format.h"
#include "fit/shared_reader.h"
#include "fit/summing_needs.h"
#include "learn/learner.h"
#include "runtime/log.h"
#include "runtime/stop.h"

/* Bytes. A rank with a share this large hardly notices the messages of a split fit. A smaller one
 * is still worth giving to ranks or threads that would otherwise idle. */
static const double EFFICIENT_SHARE = 64e6;
static const double USEFUL_SHARE = 16e6;

/* Ridge needs its factorisations again only if the path is extended, which is rare. */
static const double MOST_KEPT_FOR_RIDGE = 256e6;

static double matrix_bytes(const phl_problem *problem, int64_t cells) {
    return sizeof(double) * (double)problem->table.count * (double)cells;
}

static bool folds_share(const phl_problem *problem, int64_t cells) {
    return phl_shares_factorisation(problem->objective, problem->folds.training.count, cells);
}

/* At worst, summed over a group: square factors on the matrix's smaller side, and a copy of the
 * components or the active columns. */
static double learner_bytes(const phl_problem *problem, int64_t cells) {
    double rows = (double)problem->folds.training.count;
    double order = fmin(rows, (double)cells);
    bool ridge = problem->objective.l1_ratio == 0;
    double copies = !ridge ? (double)problem->output_count : folds_share(problem, cells);
    return sizeof(double) * (order * (copies * rows + (ridge ? 3 : copies) * order) + rows);
}

static int64_t ranks_needed(const phl_problem *problem, int64_t cells, int64_t memory) {
    if (problem->settings->ranks_per_fit > 0) {
        return problem->settings->ranks_per_fit;
    }
    double needed =
        ceil((matrix_bytes(problem, cells) + learner_bytes(problem, cells)) / (double)memory);
    return (int64_t)fmax(needed, floor(matrix_bytes(problem, cells) / EFFICIENT_SHARE));
}

int64_t phl_ranks_per_fit(const phl_problem *problem, int64_t memory) {
    return ranks_needed(problem, problem->layout.cell_count, memory);
}

static int group_size(const phl_comm *comm, const phl_problem *problem, int64_t cells,
                      int64_t memory) {
    int size = (int)PHL_MIN(ranks_needed(problem, cells, memory), comm->size);
    if (problem->settings->ranks_per_fit > 0) {
        return size;
    }
    if (!PHL_HAVE_SCALAPACK && problem->objective.l1_ratio == 0 &&
        matrix_bytes(problem, cells) + learner_bytes(problem, cells) <= (double)memory) {
        return 1;
    }
    int64_t spare = comm->size / problem->folds.count;
    size = PHL_MAX(size, (int)fmin((double)spare, matrix_bytes(problem, cells) / USEFUL_SHARE));
    return comm->size / (comm->size / size);
}

static void log_layout(const phl_process_groups *processes) {
    const phl_problem *problem = processes->problem;

    int64_t cells = processes->selection.count;
    if (cells < problem->layout.cell_count) {
        phl_note("%" PRId64 " cells vary among the training samples, and the others get no weight",
                 cells);
    }
    const char *plural = processes->count == 1 ? "" : "s";
    if (processes->own.size == 1) {
        phl_note("layout: %d group%s of 1 rank, with the whole matrix (%s) on each",
                 processes->count, plural, phl_format_bytes(matrix_bytes(problem, cells)).text);
    } else {
        phl_note("layout: %d group%s of %d ranks, with the columns split (%s a rank), by %s",
                 processes->count, plural, processes->own.size,
                 phl_format_bytes(matrix_bytes(problem, cells) / processes->own.size).text,
                 problem->objective.l1_ratio == 0 ? "ScaLAPACK" : "proximal Newton steps");
    }
}

/* Collective. A rank without a group still reads its rows for the others. */
static bool read_share(phl_process_groups *processes, phl_shared_reader *reader, phl_error *error) {
    int64_t memory = processes->resources.memory;
    bool idle = processes->index == processes->count;
    const phl_problem *problem = processes->problem;
    int64_t cells = processes->selection.count;
    double bytes = matrix_bytes(problem, cells) / processes->own.size;
    if (!idle && bytes > (double)memory) {
        return PHL_FAIL(error, PHL_NO_MEMORY,
                        "%s: a rank's share of the matrix takes %s, but it may use only %s; split "
                        "the fit over more ranks, or use fewer cells",
                        problem->matrix.name, phl_format_bytes(bytes).text,
                        phl_format_bytes((double)memory).text);
    }
    phl_range places = phl_even_range(cells, processes->own.rank, processes->own.size);
    places.end = idle ? places.first : places.end;
    bool ok = phl_deliver_columns(reader, &processes->selection, places, &processes->matrix, error);
    processes->share.features = processes->matrix;
    processes->share.column_count = phl_range_length(places);
    return ok;
}

static phl_process_groups without_features(const phl_comm *comm, const phl_problem *problem) {
    const phl_sample_table *table = &problem->table;
    return (phl_process_groups){
        .comm = comm,
        .own = phl_comm_self(),
        .count = 1,
        .problem = problem,
        .share = {.row_count = table->count,
                  .covariate_count = table->covariate_count,
                  .covariates = table->covariates,
                  .class_count = table->class_count,
                  .targets = problem->transformed != NULL ? problem->transformed : table->target,
                  .weights = problem->weights},
        .learners_at_once = 1};
}

static bool create_whole(void *context, int64_t group, phl_error *error) {
    (void)group;
    phl_process_groups *processes = context;
    return phl_group_learner(processes, phl_training_rows(processes->problem), &processes->whole,
                             error) &&
           phl_learner_prepare_folds(processes->whole, error);
}

static bool form_groups(phl_process_groups *processes, int64_t job_count, phl_error *error) {
    const phl_comm *comm = processes->comm;
    const phl_problem *problem = processes->problem;
    int64_t memory = processes->resources.memory;
    int64_t cells = processes->selection.count;
    int size = group_size(comm, problem, cells, memory);
    processes->count = (int)PHL_MIN(comm->size / size, job_count);
    processes->index = PHL_MIN(comm->rank / size, processes->count);
    if (!phl_comm_split(comm, processes->index, &processes->own, error)) {
        return false;
    }

    double room = (double)memory * size - matrix_bytes(problem, cells);

    processes->learners_at_once = (int64_t)fmax(1, room / learner_bytes(problem, cells));
    double kept =
        ceil((double)problem->folds.count / processes->count) * learner_bytes(problem, cells);
    processes->keeps_learners =
        kept <= (problem->objective.l1_ratio == 0 ? fmin(room, MOST_KEPT_FOR_RIDGE) : room);
    if (problem->verbose) {
        log_layout(processes);
    }
    return true;
}

static bool read_own_rows(void *context, int64_t group, phl_error *error) {
    (void)group;
    phl_process_groups *processes = context;
    return phl_tall_classes_read(&processes->own, processes->resources.memory, processes->problem,
                                 processes->tall, &processes->selection, error);
}

/* All ranks and threads work on one fit at a time. */
static bool split_rows(phl_process_groups *processes, phl_error *error) {
    processes->keeps_learners = true;
    return PHL_NEW_ZEROED(processes->tall, 1, error) &&
           phl_comm_split(processes->comm, 0, &processes->own, error) &&
           phl_run_jobs(processes, 1, read_own_rows, processes, error) &&
           phl_run_jobs(processes, 1, create_whole, processes, error);
}

bool phl_process_groups_create(phl_resources resources, const phl_problem *problem,
                               int64_t job_count, phl_process_groups *processes, phl_error *error) {
    *processes = without_features(resources.comm, problem);
    processes->resources = resources;
    if (problem->verbose) {
        phl_note("fit: %" PRId64 " training samples x %" PRId64 " cells, %" PRId64 " folds",
                 problem->folds.training.count, problem->layout.cell_count, problem->folds.count);
    }
    if (phl_sums_rows(problem, resources.memory)) {
        processes->sums_rows = true;
        processes->count = resources.comm->size;
        processes->index = resources.comm->rank;
        return true;
    }
    if (phl_classifies_by_rows(problem)) {
        return split_rows(processes, error);
    }
    phl_shared_reader reader;
    bool ok = phl_shared_reader_open(resources.comm, resources.memory, problem, &reader,
                                     &processes->selection, error) &&
              form_groups(processes, job_count, error) && read_share(processes, &reader, error);
    phl_shared_reader_free(&reader);
    int64_t wholes = folds_share(problem, processes->selection.count) ? processes->count : 1;
    return ok && phl_run_jobs(processes, wholes, create_whole, processes, error);
}

void phl_process_groups_free(phl_process_groups *processes) {
    phl_learner_free(processes->whole);
    if (processes->tall != NULL) {
        phl_row_store_free(&processes->tall->store);
        free(processes->tall);
    }
    phl_comm_free(&processes->own);
    phl_cell_selection_free(&processes->selection);
    free(processes->matrix);
    *processes = (phl_process_groups){0};
}

typedef struct job_list {
    const phl_process_groups *processes;
    phl_job *job;
    void *context;
    int64_t count; /* of this group */
} job_list;

typedef struct job_call {
    const job_list *jobs;
    int64_t index;
} job_call;

static bool call_job(void *context, phl_error *error) {
    const job_call *call = context;
    return phl_comm_barrier(&call->jobs->processes->own, phl_may_continue(0, error), error) &&
           call->jobs->job(call->jobs->context, call->index, error);
}

static bool run_one(const job_list *jobs, int64_t turn, phl_error *error) {
    const phl_process_groups *processes = jobs->processes;
    job_call call = {jobs, processes->index + turn * processes->count};
    return phl_comm_run(&processes->own, call_job, &call, error);
}

/* One thread a job, which makes the result's bits independent of the thread count. Threads without
 * a job help with the others' products; see learn/algebra/threads.h. */
static bool run_side_by_side(const job_list *jobs, int64_t at_once, phl_error *error) {
    _Atomic int64_t next = 0;
    _Atomic int64_t first_failure = jobs->count;
#pragma omp parallel
    {
        omp_set_num_threads(1);
        for (int64_t turn; omp_get_thread_num() < at_once && (turn = next++) < first_failure;) {
            phl_error own;
            if (!run_one(jobs, turn, &own)) {
#pragma omp critical(fit_failure)
                if (turn < first_failure) {
                    *error = own;
                    first_failure = turn;
                }
            }
        }
    }
    return first_failure == jobs->count;
}

bool phl_run_jobs(const phl_process_groups *processes, int64_t count, phl_job *job, void *context,
                  phl_error *error) {
    job_list jobs = {processes, job, context, 0};
    if (processes->index < processes->count) {
        jobs.count = (count - processes->index + processes->count - 1) / processes->count;
    }
    int threads = omp_get_max_threads();
    int64_t at_once =
        processes->own.size > 1 ? 1 : PHL_MIN(jobs.count, processes->learners_at_once);
    double share =
        sizeof(double) * (double)processes->share.row_count * (double)processes->share.column_count;
    /* A rank that has failed must not leave its group waiting. */
    bool ok = phl_comm_barrier(processes->comm, true, error);
    if (share >= USEFUL_SHARE && 2 * at_once <= threads) {
        for (int64_t turn = 0; ok && turn < jobs.count; turn++) {
            ok = run_one(&jobs, turn, error);
        }
    } else if (ok && jobs.count > 0) {
        ok = run_side_by_side(&jobs, at_once, error);
    }
    return ok;
}

bool phl_group_learner(const phl_process_groups *processes, phl_rows training,
                       phl_learner **learner, phl_error *error) {
    const phl_dataset *share = &processes->share;
    phl_objective objective = processes->problem->objective;
    return phl_comm_barrier(&processes->own, true, error) &&
           (processes->tall != NULL ? phl_learner_create_tall(&processes->tall->store, share,
                                                              training, objective, learner, error)
            : processes->own.size == 1
                ? phl_learner_create(share, training, objective, learner, error)
                : processes->resources.create_distributed_learner(&processes->own, share, training,
                                                                  objective, learner, error));
}
