/* How much a cross-validated score is flattered by having chosen λ and a grid's winner. The groups
 * are resampled; each resample makes the choice on the groups drawn, and scores it on the others.
 * That needs no further fit. This is the bootstrap bias correction of Tsamardinos, Greasidou and
 * Borboudakis (2018), with the scores of a resample taken from the groups' influences. */
#pragma once

#include "fit/cv_score.h"

/* More groups are pooled into this many, which bounds the cost and leaves the variance as it is. */
enum { PHL_RESAMPLED_GROUPS = 128, PHL_RESAMPLES = 128 };

static inline int64_t phl_pool_of(const phl_problem *problem, int64_t row) {
    return problem->independence.group[row] % PHL_RESAMPLED_GROUPS;
}

/* For one λ, the sum of each pool's influences on the score. */
typedef struct phl_pool_influences {
    double of[PHL_RESAMPLED_GROUPS];
} phl_pool_influences;

void phl_pool_influence(const phl_problem *problem, phl_rows held_out, const double *influence,
                        phl_pool_influences *pools);

/* Merits; see phl_merit. Problems with the same samples and seed have the same resamples. */
typedef struct phl_resampled_choices {
    double drawn[PHL_RESAMPLES], left_out[PHL_RESAMPLES]; /* of each resample's own choice */
    double actual; /* the mean merit of the actual choice on the groups left out */
} phl_resampled_choices;

/* `points` and `pools` have an entry for each of `count` λ. */
bool phl_resample_choices(const phl_problem *problem, const phl_cv_point *points,
                          const phl_pool_influences *pools, int64_t count, int64_t chosen,
                          phl_resampled_choices *choices, phl_error *error);

/* Lets each resample choose between the two. Keeps choices->actual. */
void phl_merge_choices(phl_resampled_choices *choices, const phl_resampled_choices *other);

/* As a merit, and never negative. */
double phl_optimism(const phl_resampled_choices *choices, phl_score_kind kind);
