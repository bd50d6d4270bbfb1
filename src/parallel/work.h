/* Hands out items to every thread of every rank as they become free. Rank 0 works too, while its
 * main thread answers the others with plain messages. */
#pragma once

#include "base/comm.h"

typedef struct phl_work {
    int64_t count;       /* items are handed out in ascending order */
    const double *costs; /* NULL, or a relative cost an item */
    /* NULL, or a label an item. Neighbours with one label are cheaper on one thread. */
    const int64_t *runs;
    int threads;
    void *context;
    /* A failure ends the work on all ranks, once they have finished the items in hand. */
    bool (*process)(void *context, int thread, int64_t item, phl_error *error);
    /* NULL, or called on rank 0 by one thread at a time. */
    void (*report)(void *context, int64_t done, double fraction);
} phl_work;

/* Collective, from the main thread; the ranks agree on the result. `process` may run on any thread,
 * so it must not call MPI. */
bool phl_share_work(const phl_comm *comm, const phl_work *work, phl_error *error);
