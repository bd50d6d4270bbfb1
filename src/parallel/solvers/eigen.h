#pragma once

#include "learn/peers.h"
#include "parallel/team.h"

/* phl_peers.diagonalise on ScaLAPACK, for a team of several ranks. */
bool phl_team_diagonalise(const phl_team *team, phl_dealt_matrix *matrix, double *values,
                          phl_error *error);
