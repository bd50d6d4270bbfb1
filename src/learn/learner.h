#pragma once

#include "learn/peers.h"
#include "phlin/learn.h"

/* phl_learner_create for the matrix made of the peers' shares, side by side. */
bool phl_learner_create_among(const phl_peers *peers, const phl_dataset *share, phl_rows training,
                              phl_objective objective, phl_learner **learner, phl_error *error);
