#include "parallel/solvers/distributed.h"

#include "learn/learner.h"
#include "parallel/solvers/team_algebra.h"

static void sum(const void *team, double *values, int64_t count) {
    phl_team_reduce(team, values, count, MPI_SUM);
}

static void shift(const void *team, int distance, const double *sent, int64_t sent_count,
                  double *received, int64_t received_count) {
    phl_team_shift(team, distance, sent, sent_count, received, received_count);
}

static bool agree(const void *team, bool ok, phl_error *error) {
    return phl_team_agree(team, ok, error);
}

static const phl_algebra scalapack = {phl_team_diagonalise, phl_team_factorise, phl_team_solve,
                                      phl_team_release};

bool phl_distributed_learner_create(const phl_team *team, const phl_dataset *share,
                                    phl_rows training, phl_objective objective,
                                    phl_learner **learner, phl_error *error) {
    phl_peers peers =
        team->size == 1 ? phl_peers_alone()
                        : (phl_peers){team->rank, team->size, team, sum, shift, agree, &scalapack};
    return phl_learner_create_among(&peers, share, training, objective, learner, error);
}
