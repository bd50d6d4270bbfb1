/* Which samples of a batch go brick by brick, and on how many ranks each. */
#pragma once

#include <stdio.h>

#include "study/config/views.h"
#include "study/large/large_diagram.h"

/* Starts zeroed. */
typedef struct phl_bricked_plan {
    int64_t count;
    int64_t *samples; /* the large ones first */
    double *costs;
    /* The first `shared_count` are computed in rounds. Each round takes the next samples whose
     * `ranks` add up to all. The others then go to single ranks as those become free. */
    int64_t shared_count;
    int *ranks;
    /* Why bricks cannot hold a sample that is beyond memory too, or PHL_OK. It stays with the
     * others, whose plan may yet find room for it. */
    phl_error refusal;
} phl_bricked_plan;

/* Collective. Takes the samples that go brick by brick out of `wanted`. The caller frees `plan`,
 * even after a failure. */
bool phl_plan_bricked(const phl_comm *comm, const phl_views *views, bool *wanted,
                      phl_bricked_plan *plan, phl_error *error);
void phl_bricked_plan_free(phl_bricked_plan *plan);

/* With all of a rank's threads and memory. */
phl_large_task phl_task_of_view(const phl_views *views, int view, int64_t sample);

/* For a dry run. */
typedef struct phl_bricked_costs {
    int64_t samples;
    phl_large_costs largest; /* of the largest sample, in the view that needs most memory */
    int ranks;               /* that share it */
    double checkpoints;      /* bytes at one time, of all ranks */
    double pairs;            /* of all samples and views */
} phl_bricked_costs;

/* Opens the largest sample, and takes the others to be like it. */
bool phl_estimate_bricked(const phl_views *views, const phl_bricked_plan *plan, int ranks,
                          phl_bricked_costs *costs, phl_error *error);

/* Nothing if there are no samples. */
void phl_print_bricked_costs(FILE *stream, const phl_bricked_costs *costs);
