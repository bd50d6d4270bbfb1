#include "parallel/mpi_comm.h"

#include "base/memory.h"
#include "parallel/launcher.h"

/* MPI counts are ints, and reductions allocate a copy of what they are given. */
enum { ITEMS_PER_CALL = 1 << 22 };

static void allreduce(const phl_comm *comm, void *items, int64_t count, phl_reduction_kind kind) {
    MPI_Datatype type = kind == PHL_OR_BYTES      ? MPI_BYTE
                        : kind == PHL_SUM_DOUBLES ? MPI_DOUBLE
                                                  : MPI_INT64_T;
    MPI_Op operation = kind == PHL_OR_BYTES        ? MPI_BOR
                       : kind == PHL_LEAST_INTEGER ? MPI_MIN
                                                   : MPI_SUM;
    int64_t item_size = kind == PHL_OR_BYTES ? 1 : 8;
    for (int64_t done = 0; done < count; done += ITEMS_PER_CALL) {
        MPI_Allreduce(MPI_IN_PLACE, (char *)items + done * item_size,
                      (int)PHL_MIN(count - done, ITEMS_PER_CALL), type, operation,
                      phl_mpi_handle(comm));
    }
}

static void broadcast(const phl_comm *comm, void *bytes, int64_t size, int root) {
    for (int64_t done = 0; done < size; done += ITEMS_PER_CALL) {
        MPI_Bcast((char *)bytes + done, (int)PHL_MIN(size - done, ITEMS_PER_CALL), MPI_BYTE, root,
                  phl_mpi_handle(comm));
    }
}

static void shift(const phl_comm *comm, int distance, const double *sent, int64_t sent_count,
                  double *received, int64_t received_count) {
    enum { TAG = 7000 };
    int next = (comm->rank + distance) % comm->size;
    int previous = (comm->rank + comm->size - distance) % comm->size;
    while (sent_count > 0 || received_count > 0) {
        int out = (int)PHL_MIN(sent_count, ITEMS_PER_CALL);
        int in = (int)PHL_MIN(received_count, ITEMS_PER_CALL);
        MPI_Sendrecv(sent, out, MPI_DOUBLE, out > 0 ? next : MPI_PROC_NULL, TAG, received, in,
                     MPI_DOUBLE, in > 0 ? previous : MPI_PROC_NULL, TAG, phl_mpi_handle(comm),
                     MPI_STATUS_IGNORE);
        sent += out;
        sent_count -= out;
        received += in;
        received_count -= in;
    }
}

static void release(const phl_comm *comm) {
    MPI_Comm handle = phl_mpi_handle(comm);
    MPI_Comm_free(&handle);
}

static phl_comm comm_of(MPI_Comm handle, const phl_transport *transport) {
    phl_comm comm = {.transport = transport, .handle = MPI_Comm_c2f(handle)};
    MPI_Comm_rank(handle, &comm.rank);
    MPI_Comm_size(handle, &comm.size);
    return comm;
}

static phl_comm split(const phl_comm *comm, int colour) {
    MPI_Comm handle;
    MPI_Comm_split(phl_mpi_handle(comm), colour, comm->rank, &handle);
    return comm_of(handle, comm->transport);
}

static bool is_second_in_task;

phl_comm phl_mpi_start(void) {
    static const phl_transport mpi = {allreduce, broadcast, split, release, shift};
    bool has_mpi = phl_find_launch().has_mpi;
    is_second_in_task = has_mpi && !phl_claim_mpi_start();
    if (!has_mpi || is_second_in_task) {
        return phl_comm_self();
    }
    int provided;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    phl_comm world = comm_of(MPI_COMM_WORLD, &mpi);
    MPI_Comm node;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &world.ranks_on_node);
    MPI_Comm_free(&node);
    return world.size > 1 ? world : phl_comm_self();
}

static bool has_started(void) {
    int started;
    MPI_Initialized(&started);
    return started;
}

bool phl_mpi_check(const phl_comm *world, phl_error *error) {
    if (!has_started()) {
        return !is_second_in_task ||
               PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "MPI starts only once in a task; give each command its own srun, or set "
                        "PHLIN_MPI=no if the tasks are to work apart");
    }
    int tasks = phl_find_launch().size;
    if (tasks > 1 && world->size == 1) {
        return PHL_FAIL(error, PHL_SYSTEM_FAILURE,
                        "%d tasks were started, but MPI has not joined them; use the mpirun of the "
                        "MPI that phlin was built with, or another of 'srun --mpi=list'",
                        tasks);
    }
    int level;
    MPI_Query_thread(&level);
    return level >= MPI_THREAD_FUNNELED ||
           PHL_FAIL(error, PHL_SYSTEM_FAILURE,
                    "this MPI library allows no threads; phlin needs MPI_THREAD_FUNNELED");
}

void phl_mpi_finish(void) {
    if (has_started()) {
        MPI_Finalize();
    }
}
