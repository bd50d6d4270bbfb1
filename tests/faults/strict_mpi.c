/* Preloaded, holds the program to MPI_THREAD_FUNNELED through MPI's profiling interface. With
 * MPI_WITHOUT_THREADS set, it stands for a library that provides only MPI_THREAD_SINGLE. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECKED(name, parameters, ...)                                                             \
    int name parameters {                                                                          \
        int is_main;                                                                               \
        PMPI_Is_thread_main(&is_main);                                                             \
        if (!is_main) {                                                                            \
            fputs(#name " was called outside the main thread\n", stderr);                          \
            abort();                                                                               \
        }                                                                                          \
        return P##name(__VA_ARGS__);                                                               \
    }

CHECKED(MPI_Iprobe, (int from, int tag, MPI_Comm comm, int *found, MPI_Status *status), from, tag,
        comm, found, status)
CHECKED(MPI_Send, (const void *items, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm),
        items, count, type, to, tag, comm)
CHECKED(MPI_Sendrecv,
        (const void *sent, int count, MPI_Datatype type, int to, int tag, void *received, int room,
         MPI_Datatype room_type, int from, int from_tag, MPI_Comm comm, MPI_Status *status),
        sent, count, type, to, tag, received, room, room_type, from, from_tag, comm, status)
CHECKED(MPI_Bcast, (void *items, int count, MPI_Datatype type, int root, MPI_Comm comm), items,
        count, type, root, comm)
CHECKED(MPI_Allreduce,
        (const void *own, void *all, int count, MPI_Datatype type, MPI_Op operation, MPI_Comm comm),
        own, all, count, type, operation, comm)

int MPI_Query_thread(int *provided) {
    *provided = getenv("MPI_WITHOUT_THREADS") != NULL ? MPI_THREAD_SINGLE : MPI_THREAD_FUNNELED;
    return MPI_SUCCESS;
}
