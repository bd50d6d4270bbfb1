/* What the node grants this rank. */
#pragma once

#include "base/comm.h"

typedef struct phl_memory_grant {
    int64_t share; /* bytes for this rank when all on its node are busy */
    int64_t alone; /* when it is the only busy one */
} phl_memory_grant;

/* The least over the ranks, as phl_share_machine found it from the node's memory, the job's control
 * group, SLURM's variables and the process's limits, unless `gigabytes` is a number. */
phl_memory_grant phl_granted_memory(double gigabytes);

/* With `many_samples`, keeps freed buffers for the next; the kernel would otherwise map and clear
 * them anew. */
void phl_tune_allocator(bool many_samples);

/* Collective, and needed once. Measures the memory. Without OMP_NUM_THREADS, ranks that may run on
 * the same cores divide them. Warns when binding leaves a rank fewer cores than threads. */
bool phl_share_machine(const phl_comm *comm, phl_error *error);

/* For files of a run without a result folder: the working folder, or TMPDIR if that cannot be
 * written. */
const char *phl_scratch_folder(void);
