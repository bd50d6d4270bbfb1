/* The samples of a batch that go brick by brick. */
#pragma once

#include "study/diagrams/bricked_plan.h"
#include "study/diagrams/request.h"

/* Collective. A bad sample's error is known only to the ranks that computed it. */
bool phl_run_bricked(const phl_comm *comm, const phl_batch_request *request,
                     const phl_bricked_plan *plan, phl_error *error);
