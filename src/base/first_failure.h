/* Carries the first failure out of a parallel loop. */
#pragma once

#include <stdatomic.h>

#include "phlin/error.h"

typedef struct phl_first_failure {
    atomic_bool happened;
    phl_error *error;
} phl_first_failure;

static inline void phl_note_failure(phl_first_failure *failure, const phl_error *error) {
    if (!atomic_exchange(&failure->happened, true)) {
        *failure->error = *error;
    }
}
