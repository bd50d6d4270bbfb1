#include "parallel/work.h"

#include <omp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "parallel/mpi_comm.h"

enum { REQUEST_TAG = 7001, GRANT_TAG, SHORTEST_NAP = 50, LONGEST_NAP = 1000 };

/* Long enough to hide the wait for a grant, and short enough to keep the load even. */
static const double seconds_per_grant = 0.05;

typedef struct request {
    int64_t wanted; /* 0 says that the rank has left */
    int64_t done;   /* since the last request */
    double cost_done;
    int64_t failed;
} request;

typedef struct grant {
    int64_t first, end;
} grant;

/* A request that waits for the main thread to take it to rank 0. */
typedef struct relayed_request {
    const request *asked;
    grant given;
    bool answered;
} relayed_request;

typedef struct sharing {
    const phl_comm *comm;
    const phl_work *work;
    pthread_mutex_t mutex; /* for the ledger on rank 0, and for the relay on the others */
    atomic_bool failed;
    phl_error *error;
    /* OpenMP's settings, which a new thread does not inherit. */
    int omp_threads, omp_levels;
    /* The relay. */
    bool relays, has_finished;
    relayed_request *waiting;
    pthread_cond_t changed;
    /* The ledger. */
    int64_t workers, next, done;
    double total_cost, granted_cost, cost_done;
    bool closed;
} sharing;

static double cost_of(const phl_work *work, int64_t item) {
    return work->costs != NULL ? work->costs[item] : 1;
}

static grant next_grant(sharing *state, int64_t wanted) {
    const phl_work *work = state->work;
    /* Grants shrink as the work runs out, so that all finish together. */
    double budget = (state->total_cost - state->granted_cost) / (double)(2 * state->workers);
    grant given = {state->next, state->next};
    double cost = 0;
    while (wanted > 0 && !state->closed && given.end < work->count) {
        int64_t item = given.end;
        bool continues_run =
            item > given.first && work->runs != NULL && work->runs[item] == work->runs[item - 1];
        bool affordable = cost + cost_of(work, item) <= budget;
        if (item > given.first && !(affordable && (item - given.first < wanted || continues_run))) {
            break;
        }
        cost += cost_of(work, given.end++);
    }
    state->next = given.end;
    state->granted_cost += cost;
    return given;
}

static grant answer(sharing *state, const request *asked) {
    pthread_mutex_lock(&state->mutex);
    state->closed = state->closed || asked->failed;
    state->done += asked->done;
    state->cost_done += asked->cost_done;
    if (asked->done > 0 && state->work->report != NULL) {
        state->work->report(state->work->context, state->done,
                            state->cost_done / state->total_cost);
    }
    grant given = next_grant(state, asked->wanted);
    pthread_mutex_unlock(&state->mutex);
    return given;
}

/* A blocking receive would spin on the core that rank 0 computes on. */
static void serve_other_ranks(sharing *state) {
    MPI_Comm handle = phl_mpi_handle(state->comm);
    int nap = SHORTEST_NAP;
    for (int present = state->comm->size - 1; present > 0;) {
        int waiting;
        MPI_Status status;
        MPI_Iprobe(MPI_ANY_SOURCE, REQUEST_TAG, handle, &waiting, &status);
        /* The first probe only moves a message that has arrived to where the second finds it. */
        if (!waiting) {
            MPI_Iprobe(MPI_ANY_SOURCE, REQUEST_TAG, handle, &waiting, &status);
        }
        if (!waiting) {
            usleep(nap);
            nap = PHL_MIN(2 * nap, LONGEST_NAP);
            continue;
        }
        nap = SHORTEST_NAP;
        request asked;
        MPI_Recv(&asked, sizeof asked, MPI_BYTE, status.MPI_SOURCE, REQUEST_TAG, handle,
                 MPI_STATUS_IGNORE);
        grant given = answer(state, &asked);
        MPI_Send(&given, sizeof given, MPI_BYTE, status.MPI_SOURCE, GRANT_TAG, handle);
        present -= asked.wanted == 0;
    }
}

static grant ask_rank_0(const sharing *state, const request *asked) {
    grant given;
    MPI_Sendrecv(asked, sizeof *asked, MPI_BYTE, 0, REQUEST_TAG, &given, sizeof given, MPI_BYTE, 0,
                 GRANT_TAG, phl_mpi_handle(state->comm), MPI_STATUS_IGNORE);
    return given;
}

static void relay_requests(sharing *state) {
    pthread_mutex_lock(&state->mutex);
    while (!state->has_finished) {
        if (state->waiting == NULL) {
            pthread_cond_wait(&state->changed, &state->mutex);
            continue;
        }
        state->waiting->given = ask_rank_0(state, state->waiting->asked);
        state->waiting->answered = true;
        state->waiting = NULL;
        pthread_cond_broadcast(&state->changed);
    }
    pthread_mutex_unlock(&state->mutex);
}

static grant ask_through_relay(sharing *state, const request *asked) {
    relayed_request own = {.asked = asked};
    pthread_mutex_lock(&state->mutex);
    while (state->waiting != NULL) {
        pthread_cond_wait(&state->changed, &state->mutex);
    }
    state->waiting = &own;
    pthread_cond_broadcast(&state->changed);
    while (!own.answered) {
        pthread_cond_wait(&state->changed, &state->mutex);
    }
    pthread_mutex_unlock(&state->mutex);
    return own.given;
}

static grant ask(sharing *state, const request *asked) {
    return state->comm->rank == 0 ? answer(state, asked)
           : state->relays        ? ask_through_relay(state, asked)
                                  : ask_rank_0(state, asked);
}

/* A real failure replaces a mere stop. */
static void record_failure(sharing *state, const phl_error *error) {
    pthread_mutex_lock(&state->mutex);
    if (!state->failed || state->error->status == PHL_STOPPED) {
        *state->error = *error;
    }
    state->failed = true;
    pthread_mutex_unlock(&state->mutex);
}

static void work_on_thread(sharing *state, int thread) {
    const phl_work *work = state->work;
    request asked = {.wanted = 1};
    for (grant given = ask(state, &asked); given.first < given.end; given = ask(state, &asked)) {
        double started = phl_seconds();
        asked = (request){0};
        for (int64_t item = given.first; item < given.end && !state->failed; item++) {
            phl_error error;
            if (!work->process(work->context, thread, item, &error)) {
                record_failure(state, &error);
                break;
            }
            asked.done++;
            asked.cost_done += cost_of(work, item);
        }
        double pace = seconds_per_grant / PHL_MAX(phl_seconds() - started, 1e-6);
        asked.wanted = PHL_MAX(1, (int64_t)((double)asked.done * PHL_MIN(pace, 8)));
        asked.failed = state->failed;
    }
}

static void work_on_threads(sharing *state) {
    if (state->work->threads == 1) {
        /* Outside a parallel region, an item's own threads come from OpenMP's pool. */
        work_on_thread(state, 0);
    } else {
#pragma omp parallel num_threads(state->work->threads)
        work_on_thread(state, omp_get_thread_num());
    }
}

static void *work_in_background(void *argument) {
    sharing *state = argument;
    omp_set_num_threads(state->omp_threads);
    omp_set_max_active_levels(state->omp_levels);
    work_on_threads(state);
    pthread_mutex_lock(&state->mutex);
    state->has_finished = true;
    pthread_cond_broadcast(&state->changed);
    pthread_mutex_unlock(&state->mutex);
    return NULL;
}

/* Only the main thread may call MPI, so it passes the messages and leaves the work to others. */
static void work_and_pass_messages(sharing *state) {
    pthread_t worker;
    bool started = pthread_create(&worker, NULL, work_in_background, state) == 0;
    if (!started) {
        phl_error_set(state->error, PHL_SYSTEM_FAILURE, "cannot start a thread");
        state->failed = state->closed = state->has_finished = true;
    }
    if (state->relays) {
        relay_requests(state);
    } else {
        serve_other_ranks(state);
    }
    if (started) {
        pthread_join(worker, NULL);
    }
}

bool phl_share_work(const phl_comm *comm, const phl_work *work, phl_error *error) {
    if (work->count == 0) {
        return true;
    }
    sharing state = {.comm = comm,
                     .work = work,
                     .mutex = PTHREAD_MUTEX_INITIALIZER,
                     .error = error,
                     .omp_threads = omp_get_max_threads(),
                     .omp_levels = omp_get_max_active_levels(),
                     .relays = comm->rank != 0 && work->threads > 1,
                     .changed = PTHREAD_COND_INITIALIZER,
                     .workers = work->threads};
    if (!phl_comm_allreduce(comm, &state.workers, 1, PHL_SUM_INTEGERS, error)) {
        return false;
    }
    for (int64_t item = 0; item < work->count; item++) {
        state.total_cost += cost_of(work, item);
    }
    if (state.relays || (comm->rank == 0 && comm->size > 1)) {
        work_and_pass_messages(&state);
    } else {
        work_on_threads(&state);
    }
    if (comm->rank != 0) {
        ask_rank_0(&state, &(request){.failed = state.failed});
    }
    return phl_comm_barrier(comm, !state.failed, error);
}
