/* How ranks and threads share the fits of one problem. Ranks form process groups. Each group holds
 * the matrix once, split by columns among its ranks, and takes fits in turn. */
#pragma once

#include "base/comm.h"
#include "fit/cell_selection.h"
#include "fit/checkpoint.h"
#include "fit/tall_classes.h"

/* What a fit may use. */
typedef struct phl_resources {
    const phl_comm *comm;
    int64_t memory; /* bytes for each rank; the same on all */
    /* As phl_learner_create, for a matrix whose columns are split over `comm`. A single rank does
     * without it. */
    bool (*create_distributed_learner)(const phl_comm *comm, const phl_dataset *share,
                                       phl_rows training, phl_objective objective,
                                       phl_learner **learner, phl_error *error);
    const phl_checkpoints *checkpoints;
} phl_resources;

/* It must stay where it is while its learners live. */
typedef struct phl_process_groups {
    phl_resources resources;
    const phl_comm *comm; /* of all groups */
    phl_comm own;         /* this rank's group */
    int count;
    int index; /* `count` on a rank that has nothing to do; 0 on rank 0 */
    const phl_problem *problem;
    phl_cell_selection selection; /* the columns of every fit */
    phl_dataset share;
    double *matrix;
    phl_tall_classes *tall; /* in place of that, for a classifier whose rows are split */
    /* The learner on all training samples: in group 0, and in all if folds share its factors. */
    phl_learner *whole;

    /* Each rank is then a group, with no matrix and no learner, and tall/part_sums.h selects the
     * cells. */
    bool sums_rows;

    int64_t learners_at_once; /* that fit into memory */
    bool keeps_learners;      /* of all folds, from one segment of the path to the next */
} phl_process_groups;

/* The most ranks that should share one matrix: more than 1 only if forced, or if it is large. */
int64_t phl_ranks_per_fit(const phl_problem *problem, int64_t memory);

/* Collective. Selects the cells and reads this rank's. `job_count` is the most that one
 * phl_run_jobs will have. The caller frees `processes`, even after a failure. */
bool phl_process_groups_create(phl_resources resources, const phl_problem *problem,
                               int64_t job_count, phl_process_groups *processes, phl_error *error);
void phl_process_groups_free(phl_process_groups *processes);

/* Collective in the group, whose ranks must agree on the result. */
typedef bool phl_job(void *context, int64_t index, phl_error *error);

/* Collective. Job i always goes to group i modulo the group count. Jobs may run on several threads.
 */
bool phl_run_jobs(const phl_process_groups *processes, int64_t count, phl_job *job, void *context,
                  phl_error *error);

/* For a job, collective in its group. */
bool phl_group_learner(const phl_process_groups *processes, phl_rows training,
                       phl_learner **learner, phl_error *error);

/* All ranks of a group get a job's results, and this one passes them on. */
static inline bool phl_leads_group(const phl_process_groups *processes) {
    return processes->own.rank == 0;
}
