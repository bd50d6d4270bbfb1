#include "fit/tall/row_pass.h"

#include <math.h>

#include "base/clock.h"
#include "learn/problem/training_set.h"
#include "runtime/log.h"
#include "runtime/stop.h"

/* A rank reads at most this many bytes between two chances to stop or to save. */
static const int64_t ROUND_BYTES = INT64_C(1) << 30;

enum { STRIPE_BYTES = 1 << 22, MOST_STRIPE_ROWS = 2048, STRIPES_IN_MEMORY = 32 };

/* Saving may take one part in so many of the time. */
enum { WORK_FOR_A_SAVE = 25 };

static int64_t row_bytes(const phl_problem *problem) {
    return (int64_t)sizeof(double) * PHL_MAX(problem->layout.cell_count, 1);
}

int64_t phl_stripe_height(const phl_process_groups *processes) {
    int64_t bytes = PHL_MIN(STRIPE_BYTES, processes->resources.memory / STRIPES_IN_MEMORY);
    return PHL_MIN(bytes / row_bytes(processes->problem) + 1, MOST_STRIPE_ROWS);
}

typedef struct reading {
    const phl_process_groups *processes;
    phl_row_pass *pass;
    int64_t height, *listed;
    double *values;
    int64_t done; /* of the pass's rows, by all ranks */
    phl_saved_array *saved;
    double next_save; /* by the clock */
} reading;

static bool read_stripe(const reading *work, phl_range *left, phl_error *error) {
    const phl_problem *problem = work->processes->problem;
    const phl_row_pass *pass = work->pass;
    phl_rows wanted = {PHL_MIN(phl_range_length(*left), work->height), work->listed};
    for (int64_t i = 0; i < wanted.count; i++) {
        work->listed[i] = phl_row_at(pass->rows, left->first + i);
    }
    phl_row_stripe stripe;
    if (!phl_read_stripe(&problem->matrix, wanted, work->height, work->values, &stripe, error)) {
        return false;
    }
    left->first += stripe.rows.count;
    if (pass->moments != NULL) {
        phl_cell_moments_add(pass->moments, problem, stripe.window, work->values);
    }
    return pass->visit(pass->context, stripe, error);
}

static bool read_round(reading *work, phl_error *error) {
    const phl_process_groups *processes = work->processes;
    const phl_comm *comm = processes->comm;
    const phl_row_pass *pass = work->pass;
    int64_t most =
        PHL_MIN(ROUND_BYTES, processes->resources.memory) / row_bytes(processes->problem);
    int64_t count = PHL_MIN(pass->rows.count - work->done, (most + 1) * comm->size);
    phl_range own = {work->done + phl_share_start(count, comm->rank, comm->size),
                     work->done + phl_share_start(count, comm->rank + 1, comm->size)};
    bool ok = true;
    while (ok && own.first < own.end) {
        ok = read_stripe(work, &own, error);
    }
    work->done += count;
    return ok && (pass->flush == NULL || pass->flush(pass->context, error));
}

bool phl_merge_totals(const phl_comm *comm, phl_saved_arrays totals, phl_error *error) {
    bool ok = true;
    for (int i = 0; ok && i < totals.count; i++) {
        ok = phl_comm_allreduce(comm, totals.items[i].items,
                                totals.items[i].bytes / (int64_t)sizeof(double), PHL_SUM_DOUBLES,
                                error);
    }
    return ok;
}

enum { ARRAYS_BESIDE_TOTALS = 4 };

static phl_saved_arrays saved_arrays(reading *work) {
    const phl_row_pass *pass = work->pass;
    int count = 0;
    for (; count < pass->totals.count; count++) {
        work->saved[count] = pass->totals.items[count];
    }
    work->saved[count++] = PHL_SAVED(&work->done, 1);
    if (pass->moments != NULL) {
        phl_cell_moments *moments = pass->moments;
        work->saved[count++] = PHL_SAVED(&moments->row_count, 1);
        work->saved[count++] = PHL_SAVED(&moments->first_row, 1);
        work->saved[count++] = PHL_SAVED(moments->origin, PHL_MOMENT_ARRAYS * moments->cell_count);
    }
    return (phl_saved_arrays){count, work->saved};
}

/* Rank 0 takes over what the others have summed. */
static bool save(reading *work, phl_error *error) {
    const phl_comm *comm = work->processes->comm;
    const phl_checkpoints *checkpoints = work->processes->resources.checkpoints;
    const phl_row_pass *pass = work->pass;
    double started = phl_seconds();
    if (!phl_merge_totals(comm, pass->totals, error) ||
        (pass->moments != NULL && !phl_merge_moments_of_rows(comm, pass->moments, error))) {
        return false;
    }
    phl_checkpoint_save(checkpoints, comm, pass->step, saved_arrays(work));
    for (int i = 0; comm->rank != 0 && i < pass->totals.count; i++) {
        memset(pass->totals.items[i].items, 0, (size_t)pass->totals.items[i].bytes);
    }
    if (comm->rank != 0 && pass->moments != NULL) {
        phl_cell_moments_clear(pass->moments);
    }
    double now = phl_seconds();
    work->next_save = now + fmax(checkpoints->interval, WORK_FOR_A_SAVE * (now - started));
    return true;
}

/* It stops only where it has had the chance to save. */
static bool end_round(reading *work, double seconds, phl_error *error) {
    const phl_comm *comm = work->processes->comm;
    bool is_last = work->done == work->pass->rows.count;
    phl_error reason;
    bool stops = !is_last && !phl_may_continue(seconds, &reason);
    bool wanted = stops || is_last || phl_seconds() >= work->next_save;
    bool due = comm->rank == 0 && phl_checkpoints_due(work->processes->resources.checkpoints);
    return PHL_ANY_RANK(comm, &wanted, error) && PHL_ANY_RANK(comm, &due, error) &&
           (!wanted || !due || save(work, error)) &&
           (!stops || PHL_FAIL(error, PHL_STOPPED, "%s", reason.message));
}

static bool resume(reading *work, phl_error *error) {
    const phl_comm *comm = work->processes->comm;
    return phl_checkpoint_load(work->processes->resources.checkpoints, comm, work->pass->step,
                               saved_arrays(work), &work->pass->resumed, error) &&
           phl_comm_broadcast(comm, &work->done, sizeof work->done, error);
}

bool phl_pass_over_rows(const phl_process_groups *processes, phl_row_pass *pass, phl_error *error) {
    const phl_problem *problem = processes->problem;
    reading work = {processes, pass, .height = phl_stripe_height(processes)};
    bool ok = PHL_NEW(work.listed, work.height, error) &&
              PHL_NEW(work.values, work.height * problem->layout.cell_count, error) &&
              PHL_NEW(work.saved, pass->totals.count + ARRAYS_BESIDE_TOTALS, error) &&
              resume(&work, error);
    int64_t earlier = work.done;
    phl_progress progress = phl_progress_start("rows", pass->rows.count);
    while (ok && work.done < pass->rows.count) {
        double started = phl_seconds();
        ok = read_round(&work, error) && end_round(&work, phl_seconds() - started, error);
        if (ok && problem->verbose && work.done < pass->rows.count) {
            phl_progress_update(&progress, work.done,
                                (double)(work.done - earlier) /
                                    (double)(pass->rows.count - earlier));
        }
    }
    phl_progress_finish(&progress);
    free(work.listed);
    free(work.values);
    free(work.saved);
    return ok;
}
