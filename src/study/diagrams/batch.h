/* Computes the diagrams of many samples on all ranks and threads. */
#pragma once

#include "study/diagrams/bricked_plan.h"
#include "study/diagrams/plan.h"
#include "study/diagrams/request.h"

/* Collective. Divides the wanted samples into those that go brick by brick and those that are
 * loaded whole. The caller frees both plans, even after a failure. */
bool phl_plan_request(const phl_comm *comm, const phl_batch_request *request,
                      phl_bricked_plan *bricked, phl_plan *whole, phl_error *error);

/* Collective. Computes the large samples first, and reads each whole one only once. */
bool phl_run_batch(const phl_comm *comm, const phl_batch_request *request, phl_error *error);

/* The same for all samples' diagrams, and it prints their notes and warnings. */
bool phl_compute_batch(const phl_comm *comm, const phl_views *views, phl_view_sink *sink,
                       void *context, char **errors, phl_error *error);
