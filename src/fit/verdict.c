/* A gain is the model's score, less its optimism, minus that of a baseline. Its variance is the sum
 * of the squared influences of the independent groups, and its interval takes Student's t.
 *
 * The model must beat the stronger of the covariates and the best constant guess, and it must beat
 * the descriptors, even where bad luck has made them score lower. This is an intersection-union
 * test, which needs no correction for its two comparisons. */
#include "fit/verdict.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/sort.h"
#include "fit/leaks.h"
#include "model/interval.h"

/* Relative to the target's spread, a smaller error or gain is rounding. */
static const double ROUNDING = 1e-9;

typedef struct trial {
    const phl_problem *problem;
    phl_row_list judged;
    double cv_share;   /* of the judged samples */
    double *decisions; /* scratch: samples × outputs */
    double *by_group;  /* scratch */
} trial;

typedef struct contender {
    phl_baseline_kind kind; /* of a baseline */
    double score;
    double headroom;   /* of a baseline: by how much more samples would improve its score */
    double *influence; /* of each judged sample */
} contender;

static bool list_judged(trial *test, phl_error *error) {
    const phl_problem *problem = test->problem;
    const phl_sample_table *table = &problem->table;
    bool *leaks = NULL;
    bool ok = PHL_NEW(leaks, table->count, error) && phl_find_leaks(problem, leaks, error) &&
              PHL_NEW(test->judged.rows, table->count, error);
    int64_t out_of_fold = 0;
    for (int64_t row = 0; ok && row < table->count; row++) {
        if (!leaks[row] && (problem->folds.of_sample[row] >= 0 || table->split[row] == PHL_TEST)) {
            test->judged.rows[test->judged.count++] = row;
            out_of_fold += problem->folds.of_sample[row] >= 0;
        }
    }
    test->cv_share = (double)out_of_fold / (double)PHL_MAX(test->judged.count, 1);
    free(leaks);
    return ok;
}

static bool score_decisions(const trial *test, phl_transform transform, contender *scored,
                            phl_error *error) {
    phl_scorer scorer = test->problem->scorer;
    scorer.transform = transform;
    scorer.variance = 0;
    return PHL_NEW(scored->influence, test->judged.count, error) &&
           phl_score_rows(&scorer, phl_listed(test->judged), test->decisions, &scored->score,
                          scored->influence, error);
}

static bool score_fit(const trial *test, phl_decisions fit, contender *scored, phl_error *error) {
    const phl_problem *problem = test->problem;
    for (int64_t i = 0; i < problem->table.count * problem->output_count; i++) {
        bool held_out = problem->folds.of_sample[i / problem->output_count] >= 0;
        test->decisions[i] = held_out ? fit.out_of_fold[i] : fit.final[i];
    }
    return score_decisions(test, fit.transform, scored, error);
}

/* A fit scores about as far above its limit for many samples on its own training samples as it
 * scores below that on others. Features that only repeat the useful descriptors learn them sooner,
 * and that must not pass for a gain. */
static bool score_descriptors(const trial *test, phl_decisions fit, contender *scored,
                              phl_error *error) {
    contender in_sample = {0};
    bool ok =
        score_fit(test, fit, scored, error) &&
        score_fit(test, (phl_decisions){fit.final, fit.final, fit.transform}, &in_sample, error);
    double sign = phl_score_table[test->problem->scorer.kind].is_error ? -1 : 1;
    scored->headroom = fmax(sign * (in_sample.score - scored->score), 0) / 2;
    free(in_sample.influence);
    return ok;
}

/* The mean, the median or the commonest class of the judged samples themselves. A mean that was
 * fitted without a group lies away from it, and with few groups that is too easy to beat. */
static bool find_best_constant(const trial *test, double *constant, phl_error *error) {
    const phl_scorer *scorer = &test->problem->scorer;
    int64_t count = test->judged.count;
    double *sorted = NULL;
    if (!PHL_NEW(sorted, count, error)) {
        return false;
    }
    *constant = 0;
    for (int64_t i = 0; i < count; i++) {
        sorted[i] = scorer->targets[test->judged.rows[i]];
        *constant += (sorted[i] - *constant) / (double)(i + 1);
    }
    if (scorer->kind != PHL_R2) {
        qsort(sorted, count, sizeof *sorted, phl_compare_doubles);
        *constant = sorted[count / 2];
    }
    for (int64_t i = 0, first = 0, longest = 0; scorer->class_count > 0 && i < count; i++) {
        first = sorted[i] == sorted[first] ? first : i;
        if (i - first >= longest) {
            longest = i - first + 1;
            *constant = sorted[i];
        }
    }
    free(sorted);
    return true;
}

static bool score_constant(const trial *test, contender *scored, phl_error *error) {
    const phl_problem *problem = test->problem;
    int64_t outputs = problem->output_count;
    double constant;
    if (!find_best_constant(test, &constant, error)) {
        return false;
    }
    for (int64_t i = 0; i < problem->table.count * outputs; i++) {
        test->decisions[i] = outputs > 1 ? i % outputs == (int64_t)constant : constant;
    }
    return score_decisions(test, PHL_UNTRANSFORMED, scored, error);
}

/* phl_effective_groups of the judged samples of one class, or of all for -1. */
static double count_groups(const trial *test, int label, int64_t *filled) {
    const phl_independence *groups = &test->problem->independence;
    memset(test->by_group, 0, groups->count * sizeof *test->by_group);
    for (int64_t i = 0; i < test->judged.count; i++) {
        int64_t row = test->judged.rows[i];
        if (label < 0 || test->problem->scorer.targets[row] == label) {
            test->by_group[groups->group[row]]++;
        }
    }
    return phl_effective_groups(test->by_group, groups->count, filled);
}

typedef struct evidence {
    int64_t groups;  /* that the answer rests on: for classes, those of the second commonest */
    double freedom;  /* degrees of it */
    double variance; /* that is added to the measured one */
} evidence;

/* A few samples of a class may all come out right by luck, and then show no variance. So each class
 * adds that of one more group which went the other way. */
static evidence weigh_evidence(const trial *test, int64_t *group_count) {
    const phl_scorer *scorer = &test->problem->scorer;
    double effective = count_groups(test, -1, group_count);
    evidence commonest = {0};
    evidence found = {*group_count, effective - 1, 0};
    double variance = 0;
    for (int label = 0; label < scorer->class_count; label++) {
        evidence own = {0};
        double worth = count_groups(test, label, &own.groups);
        own.freedom = worth - 1;
        variance += worth > 0 ? pow(worth * scorer->class_count, -2) : 0;
        found = own.groups > commonest.groups ? commonest : own.groups > found.groups ? own : found;
        commonest = own.groups > commonest.groups ? own : commonest;
    }
    found.variance = scorer->kind == PHL_ACCURACY ? pow(effective, -2) : variance;
    return found;
}

/* Half the interval of own_factor × the model's score − rival_factor × the baseline's. */
static double half_width(const trial *test, const contender *own, double own_factor,
                         const contender *rival, double rival_factor, evidence known,
                         double groups) {
    const phl_independence *independence = &test->problem->independence;
    memset(test->by_group, 0, independence->count * sizeof *test->by_group);
    for (int64_t i = 0; i < test->judged.count; i++) {
        test->by_group[independence->group[test->judged.rows[i]]] +=
            own_factor * own->influence[i] - rival_factor * rival->influence[i];
    }
    return phl_half_interval(test->by_group, independence->count, groups, known.freedom,
                             known.variance);
}

/* A regression's errors are compared by the logarithm of their ratio, which is nearly normal
 * however small the model's error is. The upper end goes without the optimism, which is measured
 * on fewer groups than the choice had and so errs on the high side. */
static void measure_gain(const trial *test, const contender *own, const contender *rival,
                         double optimism, evidence known, phl_verdict *verdict) {
    const phl_scorer *scorer = &test->problem->scorer;
    double groups = (double)verdict->group_count;
    if (scorer->class_count > 0) {
        /* Two samples in different folds each help to predict the other. On noise that adds up to
         * as much variance again, and a class's score does not shrink with the weights that chance
         * gave, as a squared error does. */
        double widening = sqrt(1 + test->cv_share / 2);
        double half = half_width(test, own, widening, rival, widening, known, groups);
        verdict->gain = own->score - optimism - rival->score;
        verdict->interval[0] = fmax(verdict->gain - rival->headroom - half, -rival->score);
        verdict->interval[1] = fmin(verdict->gain + optimism + half, 1 - rival->score);
        verdict->gain = fmax(verdict->gain, verdict->interval[0]);
        return;
    }
    bool is_r2 = scorer->kind == PHL_R2;
    double least = ROUNDING * (is_r2 ? 1 : sqrt(scorer->variance));
    double own_error = fmax(is_r2 ? 1 - own->score : own->score, least);
    double rival_error = fmax(is_r2 ? 1 - rival->score : rival->score, least);
    double half = half_width(test, own, 1 / own_error, rival, 1 / rival_error, known, groups);
    verdict->gain = rival_error - (own_error + optimism);
    verdict->interval[0] =
        rival_error - rival->headroom - (own_error + optimism) * exp(fmin(half, 30));
    verdict->interval[1] = rival_error - own_error * exp(-half);
}

static bool outscores(const trial *test, const contender *first, const contender *second) {
    return phl_score_table[test->problem->scorer.kind].is_error ? first->score < second->score
                                                                : first->score > second->score;
}

static phl_outcome outcome_of(const trial *test, const double interval[2]) {
    const phl_scorer *scorer = &test->problem->scorer;
    double rounding = ROUNDING * (scorer->kind == PHL_MAE ? sqrt(scorer->variance) : 1);
    return interval[0] > rounding    ? PHL_BETTER
           : interval[1] <= rounding ? PHL_NO_BETTER
                                     : PHL_UNCLEAR;
}

/* Takes the gain over the stronger baseline, and the lower of two intervals' ends. Returns the
 * baseline that decides the outcome, which is the stronger one unless the other's is worse. */
static phl_baseline_kind measure_least_gain(const trial *test, const contender *own,
                                            const contender *stronger, const contender *weaker,
                                            double optimism, evidence known, phl_verdict *verdict) {
    phl_verdict other = *verdict;
    verdict->strongest = stronger->kind;
    measure_gain(test, own, stronger, optimism, known, verdict);
    if (weaker->influence == NULL) {
        return stronger->kind;
    }
    measure_gain(test, own, weaker, optimism, known, &other);
    bool is_worse = outcome_of(test, other.interval) > outcome_of(test, verdict->interval);
    verdict->interval[0] = fmin(verdict->interval[0], other.interval[0]);
    verdict->interval[1] = fmin(verdict->interval[1], other.interval[1]);
    return is_worse ? weaker->kind : stronger->kind;
}

/* The group that alone makes most of a regression's error, or -1. */
static int64_t find_outlier(const trial *test, const contender *scored) {
    const phl_problem *problem = test->problem;
    const phl_independence *groups = &problem->independence;
    double total = problem->scorer.kind == PHL_R2 ? scored->score - 1 : scored->score;
    memset(test->by_group, 0, groups->count * sizeof *test->by_group);
    for (int64_t i = 0; i < test->judged.count; i++) {
        test->by_group[groups->group[test->judged.rows[i]]] += scored->influence[i] / total;
    }
    for (int64_t group = 0; problem->scorer.class_count == 0 && group < groups->count; group++) {
        if (test->by_group[group] > 0.5) {
            return group;
        }
    }
    return -1;
}

/* Descriptors may extrapolate wildly for one odd sample, and no interval is wide enough for that.
 * So the model must also beat them without its group. */
static bool discount_outlier(const trial *test, const phl_compared_fits *fits, int64_t outlier,
                             double optimism, evidence known, phl_verdict *verdict,
                             phl_error *error) {
    trial rest = *test;
    contender own = {0};
    contender descriptors = {0};
    rest.judged.count = 0;
    bool ok = PHL_NEW(rest.judged.rows, test->judged.count, error);
    for (int64_t i = 0; ok && i < test->judged.count; i++) {
        if (test->problem->independence.group[test->judged.rows[i]] != outlier) {
            rest.judged.rows[rest.judged.count++] = test->judged.rows[i];
        }
    }
    ok = ok && score_fit(&rest, fits->model, &own, error) &&
         score_descriptors(&rest, fits->descriptors, &descriptors, error);
    if (ok) {
        phl_verdict without = {.group_count = verdict->group_count - 1};
        measure_gain(&rest, &own, &descriptors, optimism, known, &without);
        verdict->interval[0] = fmin(verdict->interval[0], without.interval[0]);
    }
    free(own.influence);
    free(descriptors.influence);
    free(rest.judged.rows);
    return ok;
}

static bool conclude(const trial *test, evidence known, const char *baseline, bool has_weights,
                     phl_verdict *verdict, phl_error *error) {
    const phl_problem *problem = test->problem;
    double *interval = verdict->interval;
    if (known.groups < PHL_FEWEST_GROUPS || isnan(verdict->gain)) {
        verdict->outcome = PHL_UNCLEAR;
        /* So few groups do not show how much they vary, so the interval rules nothing out. */
        interval[0] = interval[0] > 0 ? 0 : interval[0];
        interval[1] = interval[1] < 0 ? 0 : interval[1];
        verdict->reason = phl_format(
            error,
            "a verdict needs %d independent %s that no fit has seen%s, and there %s %" PRId64
            "; add more, or set group_by if parts of one are independent",
            PHL_FEWEST_GROUPS, problem->independence.noun,
            problem->scorer.class_count > 0 ? " in each of two classes" : "",
            known.groups == 1 ? "is" : "are", known.groups);
    } else if (!has_weights) {
        verdict->outcome = PHL_NO_BETTER;
        verdict->gain = fmin(verdict->gain, 0);
        interval[0] = fmin(interval[0], 0);
        interval[1] = fmin(interval[1], 0);
        verdict->reason = phl_format(error, "every weight is zero, so the model is its baseline");
    } else {
        verdict->outcome = outcome_of(test, interval);
        verdict->reason =
            phl_format(error, "on %" PRId64 " independent %s, the model %s %s%s",
                       verdict->group_count, problem->independence.noun,
                       verdict->outcome == PHL_BETTER      ? "beats"
                       : verdict->outcome == PHL_NO_BETTER ? "does not beat"
                                                           : "cannot be told from",
                       baseline, verdict->outcome == PHL_BETTER ? " beyond chance" : "");
    }
    return verdict->reason != NULL;
}

bool phl_judge(const phl_problem *problem, const phl_compared_fits *fits, double optimism,
               bool has_weights, phl_verdict *verdict, phl_error *error) {
    const phl_sample_table *table = &problem->table;
    trial test = {.problem = problem};
    contender own = {0};
    contender constant = {.kind = PHL_CONSTANT_GUESS};
    contender fitted = {.kind = PHL_COVARIATES};
    contender descriptors = {.kind = PHL_DESCRIPTORS};
    bool has_descriptors = fits->descriptors.final != NULL;
    *verdict = (phl_verdict){.gain = NAN, .interval = {NAN, NAN}};
    bool ok = list_judged(&test, error) &&
              PHL_NEW(test.decisions, table->count * problem->output_count, error) &&
              PHL_NEW(test.by_group, problem->independence.count, error);
    evidence known = ok ? weigh_evidence(&test, &verdict->group_count) : (evidence){0};
    bool measurable = ok && verdict->group_count > 1;
    ok = ok &&
         (!measurable ||
          (score_fit(&test, fits->model, &own, error) &&
           score_fit(&test, fits->covariates, &fitted, error) &&
           score_constant(&test, &constant, error) &&
           (!has_descriptors || score_descriptors(&test, fits->descriptors, &descriptors, error))));
    phl_baseline_kind deciding = PHL_CONSTANT_GUESS;
    if (ok && measurable && !isnan(own.score)) {
        const contender *simple = table->covariate_count > 0 && outscores(&test, &fitted, &constant)
                                      ? &fitted
                                      : &constant;
        bool leads = has_descriptors && outscores(&test, &descriptors, simple);
        deciding = measure_least_gain(&test, &own, leads ? &descriptors : simple,
                                      leads ? simple : &descriptors, optimism * test.cv_share,
                                      known, verdict);
        int64_t outlier = has_descriptors ? find_outlier(&test, &descriptors) : -1;
        if (outlier >= 0 && outcome_of(&test, verdict->interval) == PHL_BETTER) {
            ok = discount_outlier(&test, fits, outlier, optimism * test.cv_share, known, verdict,
                                  error);
            deciding =
                outcome_of(&test, verdict->interval) == PHL_BETTER ? deciding : PHL_DESCRIPTORS;
        }
    }
    ok = ok &&
         conclude(&test, known, phl_baseline_phrase(deciding, table), has_weights, verdict, error);
    free(own.influence);
    free(fitted.influence);
    free(constant.influence);
    free(descriptors.influence);
    free(test.judged.rows);
    free(test.decisions);
    free(test.by_group);
    return ok;
}
