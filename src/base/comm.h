/* A communicator: the ranks that work together, and their collectives. It knows nothing of MPI,
 * which parallel/mpi_comm.h supplies, and a communicator of one rank sends no message.
 *
 * A rank that fails simply returns. It meets the others again in phl_comm_run, and every collective
 * begins by asking whether a rank is waiting there. So no code has to pass a failure on by hand,
 * and no failure can leave the other ranks waiting. */
#pragma once

#include <stdint.h>

#include "base/buffer.h"

#define PHL_MUST_CHECK __attribute__((warn_unused_result))

typedef enum phl_reduction_kind {
    PHL_SUM_DOUBLES,
    PHL_SUM_INTEGERS, /* of 64 bits, as the next */
    PHL_LEAST_INTEGER,
    PHL_OR_BYTES
} phl_reduction_kind;

typedef struct phl_comm phl_comm;

/* The messages themselves. All ranks must make the same calls. */
typedef struct phl_transport {
    void (*allreduce)(const phl_comm *comm, void *items, int64_t count, phl_reduction_kind kind);
    void (*broadcast)(const phl_comm *comm, void *bytes, int64_t size, int root);
    phl_comm (*split)(const phl_comm *comm, int colour);
    void (*release)(const phl_comm *comm);
    /* Sends to the rank `distance` further round the ring, and receives from that far back. */
    void (*shift)(const phl_comm *comm, int distance, const double *sent, int64_t sent_count,
                  double *received, int64_t received_count);
} phl_transport;

struct phl_comm {
    int rank, size;
    int ranks_on_node;              /* of the whole job, which share this node's memory and cores */
    const phl_transport *transport; /* NULL for a single rank */
    int64_t handle;
};

static inline phl_comm phl_comm_self(void) {
    return (phl_comm){.size = 1, .ranks_on_node = 1};
}

typedef bool phl_stage(void *context, phl_error *error);

/* Runs `stage` on every rank, and succeeds only if it did on all. Otherwise all get one error: the
 * lowest failed rank's, where a real failure goes before PHL_STOPPED. Runs may be nested, and work
 * on a part of a communicator needs a run on that part,
 * straight after a collective of the whole. */
PHL_MUST_CHECK bool phl_comm_run(const phl_comm *comm, phl_stage *stage, void *context,
                                 phl_error *error);

/* A barrier that also tells all ranks whether any did not `succeed`. It is needed only where a rank
 * goes on to use or publish what another has written. */
PHL_MUST_CHECK bool phl_comm_barrier(const phl_comm *comm, bool succeed, phl_error *error);

/* In place, with the result on every rank. */
PHL_MUST_CHECK bool phl_comm_allreduce(const phl_comm *comm, void *items, int64_t count,
                                       phl_reduction_kind kind, phl_error *error);

/* Fills an array on every rank where each byte was set by one rank at most and is zero elsewhere.
 * Unlike a sum, it keeps every bit. */
#define PHL_ALLREDUCE_DISJOINT(comm, array, count, error)                                          \
    phl_comm_allreduce((comm), (array), (count) * (int64_t)sizeof *(array), PHL_OR_BYTES, (error))

/* Raises the flag on every rank if it is raised on any. */
#define PHL_ANY_RANK(comm, flag, error) PHL_ALLREDUCE_DISJOINT((comm), (flag), 1, (error))

/* From rank 0. */
PHL_MUST_CHECK bool phl_comm_broadcast(const phl_comm *comm, void *bytes, int64_t size,
                                       phl_error *error);

/* Replaces each rank's bytes by those of all ranks, in rank order. A buffer that had failed is a
 * failure. */
PHL_MUST_CHECK bool phl_comm_allgather(const phl_comm *comm, phl_buffer *buffer, phl_error *error);

/* The ranks that give the same colour, in their order. Free the part even after a failure. */
PHL_MUST_CHECK bool phl_comm_split(const phl_comm *comm, int colour, phl_comm *part,
                                   phl_error *error);

/* Safe on a zeroed one. */
void phl_comm_free(phl_comm *comm);

/* Where an even share of `count` items starts; rank r owns up to the start of rank r + 1. */
static inline int64_t phl_share_start(int64_t count, int64_t rank, int64_t size) {
    return count / size * rank + count % size * rank / size;
}
