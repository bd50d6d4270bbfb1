/* An external merge sort of a diagram's points. Sorted runs stay in memory while they are few, and
 * then move to a temporary file without a name. */
#pragma once

#include "image/points.h"

/* Starts zeroed, but for the folder. */
typedef struct phl_point_runs {
    const char *folder; /* for the file; NULL stands for phl_scratch_folder */
    bool has_file;
    int descriptor;
    int64_t written;       /* points in the file */
    phl_image_point *held; /* those that follow them */
    int64_t held_count, held_capacity;
    int64_t *ends; /* of each run */
    int64_t run_count, run_capacity;
} phl_point_runs;

/* As phl_gather_points gives them. */
bool phl_add_point_run(phl_point_runs *runs, const phl_image_point *points, int64_t count,
                       phl_error *error);

/* Returns through `taken` how many it took, at least one. The others start the next part. */
typedef bool phl_point_taker(void *context, const phl_image_point *points, int64_t count,
                             bool are_last, int64_t *taken, phl_error *error);

/* Hands over the distinct points of all runs in their order, with their copies summed. */
bool phl_merge_point_runs(phl_point_runs *runs, phl_point_taker *take, void *context,
                          phl_error *error);

/* Leaves them empty, with their folder. */
void phl_point_runs_free(phl_point_runs *runs);
