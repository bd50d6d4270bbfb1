/* The fits of one job, which a long fit saves and a resumed one reads back. */
#pragma once

#include "fit/process_groups.h"

typedef struct phl_fit_step {
    phl_step name;
    int64_t count;          /* of λ */
    int64_t decision_count; /* of one output, at all λ together */
    bool has_weights;       /* that the caller needs */
} phl_fit_step;

/* May leave `fits` zeroed where there is nothing to fit. */
typedef bool phl_step_solver(void *context, phl_fits *fits, phl_error *error);

/* For a job, collective in its group. Only the fits of the group's leader have a meaning. The
 * caller frees `fits`, even after a failure. */
bool phl_fit_or_resume(const phl_process_groups *processes, phl_fit_step step,
                       phl_step_solver *solve, void *context, phl_fits *fits, phl_error *error);
