/* The finished steps of a long fit, each in a checksummed file of its own. A short fit saves
 * nothing. A step that cannot be saved or read back is simply repeated. */
#pragma once

#include "base/comm.h"
#include "fit/problem.h"
#include "model/digest.h"

/* Where a function takes a pointer to one, NULL stands for a fit that keeps nothing. */
typedef struct phl_checkpoints {
    char *folder; /* named by the digest of all that the fit depends on */

    double started;  /* by the clock */
    double interval; /* the seconds of work that may be lost */

} phl_checkpoints;

typedef struct phl_step {
    const char *name;
    int64_t numbers[3];
} phl_step;

/* A step's results are some arrays. */
typedef struct phl_saved_array {
    void *items;
    int64_t bytes;
} phl_saved_array;

#define PHL_SAVED(items, count) ((phl_saved_array){(items), (count) * (int64_t)sizeof *(items)})

typedef struct phl_saved_arrays {
    int count;
    const phl_saved_array *items;
} phl_saved_arrays;

/* In the problem's result folder. The caller closes them, even after a failure. */
bool phl_checkpoints_open(const phl_problem *problem, phl_digest fit, phl_checkpoints *checkpoints,
                          phl_error *error);

/* With `finished`, also removes the fit's files, which one rank should do for all. */
void phl_checkpoints_close(phl_checkpoints *checkpoints, bool finished);

/* Those of every fit in a result folder, as far as it can. */
void phl_remove_all_checkpoints(const char *output);

/* Whether the fit has run for so long that its steps are worth saving. */
bool phl_checkpoints_due(const phl_checkpoints *checkpoints);

/* Saves the arrays of the communicator's rank 0, if that is due. Any thread may call it. */
void phl_checkpoint_save(const phl_checkpoints *checkpoints, const phl_comm *comm, phl_step step,
                         phl_saved_arrays arrays);

/* Collective. Whether the step has a file, which may yet prove damaged. */
bool phl_checkpoint_exists(const phl_checkpoints *checkpoints, const phl_comm *comm, phl_step step,
                           bool *exists, phl_error *error);

/* Collective. Fills the arrays of rank 0 if the step is `found`, and leaves them alone otherwise.
 */
bool phl_checkpoint_load(const phl_checkpoints *checkpoints, const phl_comm *comm, phl_step step,
                         phl_saved_arrays arrays, bool *found, phl_error *error);
