/* Carries the first failure out of a parallel loop. */
#pragma once

#include <stdatomic.h>

#include "phlin/error.h"

typedef struct phl_team {
    atomic_bool failed;
    phl_error *error;
} phl_team;

static inline void phl_team_fail(phl_team *team, const phl_error *error) {
    if (!atomic_exchange(&team->failed, true)) {
        *team->error = *error;
    }
}
