/* How this process was started, as the launcher's environment variables tell. */
#pragma once

#include <stdbool.h>

typedef struct phl_launch {
    int rank;
    int size;     /* the tasks that were started together; 0 where only MPI can tell */
    bool has_mpi; /* MPI_Init will join them, and is needed */
} phl_launch;

/* PHLIN_MPI=no makes every process a run of its own, and PHLIN_MPI=yes always starts MPI. */
phl_launch phl_find_launch(void);

/* Under SLURM's PMIx, a second MPI_Init in one task aborts or hangs. This notes the first, and
 * returns false if an earlier process of the task has done so. */
bool phl_claim_mpi_start(void);
