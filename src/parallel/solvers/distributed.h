/* Fits that span several ranks, each of which holds only its share of the columns. */
#pragma once

#include "base/comm.h"
#include "phlin/learn.h"

/* Whether ScaLAPACK's 32-bit integers reach all of a square matrix that so many ranks share. */
bool phl_check_scalapack_order(int64_t order, int rank_count, phl_error *error);

/* Like phl_learner_create, for the matrix made of the ranks' `share`s side by side, in rank order.
 * A share has every row and any number of columns, 0 included; all else is the same on every rank.
 *
 * This call, phl_learner_fit and phl_learner_free are collective, from the thread that may call
 * MPI. Every rank gets the same fits, with coefficients for the whole matrix, or the same error.
 * The communicator must outlive the learner. A single rank gets an ordinary learner. */
bool phl_distributed_learner_create(const phl_comm *comm, const phl_dataset *share,
                                    phl_rows training, phl_objective objective,
                                    phl_learner **learner, phl_error *error);
