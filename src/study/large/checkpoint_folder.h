/* The folder of one diagram's checkpoints. Rank 0 locks it, so that a second run of the same
 * diagram takes the next folder. Where locks do not reach, one of the two may fail. */
#pragma once

#include "base/comm.h"
#include "model/digest.h"

/* Starts zeroed. */
typedef struct phl_checkpoint_folder {
    char *path;
    bool is_locked;
    int lock;
} phl_checkpoint_folder;

/* Collective. Finds or makes it in `parent`, which may be NULL as in phl_large_task. Close it even
 * after a failure. */
bool phl_checkpoint_folder_open(const phl_comm *comm, const char *parent, phl_digest key,
                                phl_checkpoint_folder *folder, phl_error *error);

/* With all that it holds, as far as it can. */
void phl_checkpoint_folder_remove(phl_checkpoint_folder *folder);
void phl_checkpoint_folder_close(phl_checkpoint_folder *folder);
