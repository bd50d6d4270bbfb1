/* Communicators over MPI. Without a launcher MPI is never started, and the job is this process.
 * Only the main thread may call MPI: with UCX, Open MPI before 4.1.7 and 5.0.4 can corrupt the
 * messages of other threads even if they take turns (open-mpi/ompi pull request 12577). */
#pragma once

#include <mpi.h>

#include "base/comm.h"

/* All ranks of the job. */
phl_comm phl_mpi_start(void);
void phl_mpi_finish(void);

/* Fails if MPI has not joined the launcher's tasks, or allows no threads. */
bool phl_mpi_check(const phl_comm *world, phl_error *error);

/* Of a communicator of several ranks. */
static inline MPI_Comm phl_mpi_handle(const phl_comm *comm) {
    return MPI_Comm_f2c((MPI_Fint)comm->handle);
}
