#include "fit/optimism.h"

#include "base/memory.h"
#include "base/sort.h"
#include "learn/algebra/vector.h"

void phl_pool_influence(const phl_problem *problem, phl_rows held_out, const double *influence,
                        phl_pool_influences *pools) {
    *pools = (phl_pool_influences){0};
    for (int64_t i = 0; i < held_out.count; i++) {
        pools->of[phl_pool_of(problem, held_out.indices[i])] += influence[i];
    }
}

typedef struct pool_weights {
    int count;
    double of[PHL_RESAMPLED_GROUPS];
} pool_weights;

/* The weight of each pool among those drawn, and among those left out. */
typedef struct resample {
    pool_weights drawn, left_out;
} resample;

/* A single pool is never left out, and then keeps the weights of 0. */
static void draw_resample(const int *pools, int count, phl_random *random, resample *weights) {
    int left_out = 0;
    do {
        *weights = (resample){0};
        for (int i = 0; i < count; i++) {
            weights->drawn.of[pools[phl_random_below(random, count)]]++;
        }
        for (int i = 0; i < count; i++) {
            left_out += weights->drawn.of[pools[i]] == 0;
        }
    } while (left_out == 0 && count > 1);
    for (int i = 0; i < count; i++) {
        weights->drawn.count = weights->left_out.count =
            PHL_MAX(weights->drawn.count, pools[i] + 1);
        weights->left_out.of[pools[i]] =
            weights->drawn.of[pools[i]] == 0 ? (double)count / left_out : 0;
    }
}

/* Influences sum to 0, so weights of 1 give the score itself. */
static phl_cv_point reweighted(phl_cv_point point, const phl_pool_influences *pools,
                               const pool_weights *weights) {
    point.score += phl_inner(pools->of, weights->of, weights->count);
    point.loss = 0; /* it has seen the groups left out, and so must not break ties */
    return point;
}

static double merit_under(phl_cv_point point, const phl_pool_influences *pools,
                          const pool_weights *weights) {
    point = reweighted(point, pools, weights);
    return phl_merit(&point);
}

bool phl_resample_choices(const phl_problem *problem, const phl_cv_point *points,
                          const phl_pool_influences *pools, int64_t count, int64_t chosen,
                          phl_resampled_choices *choices, phl_error *error) {
    bool is_listed[PHL_RESAMPLED_GROUPS] = {0};
    int listed[PHL_RESAMPLED_GROUPS];
    int listed_count = 0;
    for (int64_t row = 0; row < problem->table.count; row++) {
        int64_t pool = phl_pool_of(problem, row);
        if (problem->folds.of_sample[row] >= 0 && !is_listed[pool]) {
            is_listed[pool] = true;
            listed[listed_count++] = (int)pool;
        }
    }
    phl_cv_point *drawn = NULL;
    if (!PHL_NEW(drawn, count, error)) {
        return false;
    }
    phl_random random = phl_random_stream(problem->settings->seed, (uint64_t)PHL_RESAMPLE_STREAM);
    choices->actual = 0;
    for (int turn = 0; turn < PHL_RESAMPLES; turn++) {
        resample weights;
        draw_resample(listed, listed_count, &random, &weights);
        for (int64_t i = 0; i < count; i++) {
            drawn[i] = reweighted(points[i], &pools[i], &weights.drawn);
        }
        int64_t own = phl_choose_point(drawn, count, problem->settings->lambda_rule);
        choices->drawn[turn] = phl_merit(&drawn[own]);
        choices->left_out[turn] = merit_under(points[own], &pools[own], &weights.left_out);
        choices->actual +=
            merit_under(points[chosen], &pools[chosen], &weights.left_out) / PHL_RESAMPLES;
    }
    free(drawn);
    return true;
}

void phl_merge_choices(phl_resampled_choices *choices, const phl_resampled_choices *other) {
    for (int turn = 0; turn < PHL_RESAMPLES; turn++) {
        phl_cv_point own = {.score = choices->drawn[turn], .unit = 1};
        phl_cv_point rival = {.score = other->drawn[turn], .unit = 1};
        if (phl_compare_points(&rival, &own) < 0) {
            choices->drawn[turn] = other->drawn[turn];
            choices->left_out[turn] = other->left_out[turn];
        }
    }
}

/* A weak penalty can predict wildly for one odd sample. A resample without that sample may choose
 * it, where the actual choice saw the harm. So no resample counts for more than this many times the
 * median error. */
static const double WORST_ERROR = 2;

static double least_counted_merit(const phl_resampled_choices *choices, phl_score_kind kind) {
    if (kind != PHL_R2 && !phl_score_table[kind].is_error) {
        return -INFINITY;
    }
    double sorted[PHL_RESAMPLES];
    memcpy(sorted, choices->left_out, sizeof sorted);
    qsort(sorted, PHL_RESAMPLES, sizeof *sorted, phl_compare_doubles);
    double perfect = kind == PHL_R2 ? 1 : 0;
    return perfect - WORST_ERROR * (perfect - fmin(sorted[PHL_RESAMPLES / 2], choices->actual));
}

/* Both means are over the same groups left out, so their luck cancels. */
double phl_optimism(const phl_resampled_choices *choices, phl_score_kind kind) {
    double least = least_counted_merit(choices, kind);
    double honest = 0;
    for (int turn = 0; turn < PHL_RESAMPLES; turn++) {
        honest += fmax(choices->left_out[turn], least) / PHL_RESAMPLES;
    }
    return fmax(choices->actual - honest, 0);
}
