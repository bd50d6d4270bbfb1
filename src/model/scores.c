/* The definitions are scikit-learn's. Sums of influences over groups of samples give a score's
 * standard error, as in the infinitesimal jackknife, and its value on any resample of the groups.
 */
#include "model/scores.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"
#include "base/sort.h"

const phl_score_traits phl_score_table[PHL_SCORE_KINDS] = {
    [PHL_R2] = {"r2", "R2", false, false},
    [PHL_MAE] = {"mae", "mean absolute error", false, true},
    [PHL_ACCURACY] = {"accuracy", "accuracy", true, false},
    [PHL_BALANCED_ACCURACY] = {"balanced-accuracy", "balanced accuracy", true, false},
    [PHL_AUC] = {"auc", "AUC", true, false},
    [PHL_AVERAGE_PRECISION] = {"average-precision", "average precision", true, false},
    [PHL_RMSE] = {"rmse", "RMSE", false, true},
    [PHL_TRANSFORMED_R2] = {"transformed-r2", "R2 on the transformed scale", false, false}};

const char *phl_transform_name(phl_transform transform) {
    return transform == PHL_SQRT ? "sqrt" : transform == PHL_LOG ? "log" : "none";
}

double phl_transformed(phl_transform transform, double target) {
    return transform == PHL_SQRT ? sqrt(target) : transform == PHL_LOG ? log(target) : target;
}

double phl_untransformed(phl_transform transform, double decision) {
    if (transform == PHL_SQRT) {
        return decision < 0 ? 0 : decision * decision;
    }
    return transform == PHL_LOG ? exp(decision) : decision;
}

int64_t phl_decided_class(const double *decisions, int64_t output_count) {
    const double rounding = 1e-12;
    if (output_count == 1) {
        return decisions[0] > rounding;
    }
    int64_t best = 0;
    for (int64_t label = 1; label < output_count; label++) {
        best = decisions[label] > decisions[best] + rounding ? label : best;
    }
    return best;
}

static double variance_of(const double *targets, phl_transform transform, phl_rows rows) {
    double mean = 0;
    double squares = 0;
    for (int64_t i = 0; i < rows.count; i++) {
        double target = phl_transformed(transform, targets[rows.indices[i]]);
        double step = target - mean;
        mean += step / (double)(i + 1);
        squares += step * (target - mean);
    }
    return squares / (double)rows.count;
}

double phl_target_variance(const double *targets, phl_rows rows) {
    return variance_of(targets, PHL_UNTRANSFORMED, rows);
}

static int64_t outputs_of(const phl_scorer *scorer) {
    return scorer->class_count > 2 ? scorer->class_count : 1;
}

void phl_regression_errors(const phl_scorer *scorer, int64_t row, int64_t count,
                           double *decisions) {
    double target = scorer->targets[row];
    for (int64_t i = 0; i < count; i++) {
        double residual = scorer->kind == PHL_TRANSFORMED_R2
                              ? phl_transformed(scorer->transform, target) - decisions[i]
                              : target - phl_untransformed(scorer->transform, decisions[i]);
        /* The exponential of a wild decision must leave the sums finite. */
        residual = fabs(residual) > 1e100 ? 1e100 : fabs(residual);
        decisions[i] = scorer->kind == PHL_MAE ? residual : residual * residual;
    }
}

double phl_score_of_errors(phl_score_kind kind, double sum, double count, double scale,
                           double *slope) {
    if (phl_score_table[kind].is_error) {
        double score = kind == PHL_MAE ? sum / count : sqrt(sum / count);
        *slope = kind == PHL_MAE ? 1 : 0.5 / fmax(score, DBL_MIN);
        return score;
    }
    *slope = -1 / scale;
    return scale > 0 ? (count * scale - sum) / (count * scale) : NAN;
}

/* An absolute or a squared error, or 1 for a wrong class. */
static double error_of(const phl_scorer *scorer, const double *decisions, int64_t row) {
    if (scorer->class_count > 0) {
        int64_t outputs = outputs_of(scorer);
        return phl_decided_class(decisions + row * outputs, outputs) !=
               (int64_t)scorer->targets[row];
    }
    double found = decisions[row];
    phl_regression_errors(scorer, row, 1, &found);
    return found;
}

/* For the scores that are a function of the mean error. */
static double score_by_mean(const phl_scorer *scorer, phl_rows rows, const double *decisions,
                            double *influence) {
    double count = (double)rows.count;
    double sum = 0;
    for (int64_t i = 0; i < rows.count; i++) {
        influence[i] = error_of(scorer, decisions, rows.indices[i]);
        sum += influence[i];
    }
    double scale = 1;
    if (scorer->kind == PHL_TRANSFORMED_R2) {
        scale = variance_of(scorer->targets, scorer->transform, rows);
    } else if (scorer->kind == PHL_R2) {
        scale =
            scorer->variance > 0 ? scorer->variance : phl_target_variance(scorer->targets, rows);
    }
    double slope;
    double score = phl_score_of_errors(scorer->kind, sum, count, scale, &slope);
    for (int64_t i = 0; i < rows.count; i++) {
        influence[i] = slope * (influence[i] - sum / count) / count;
    }
    return score;
}

/* The mean recall of the classes that the rows hold. */
static bool balanced_accuracy(const phl_scorer *scorer, phl_rows rows, const double *decisions,
                              double *score, double *influence, phl_error *error) {
    struct {
        double size, errors;
    } *classes = NULL;
    if (!PHL_NEW_ZEROED(classes, scorer->class_count, error)) {
        return false;
    }
    for (int64_t i = 0; i < rows.count; i++) {
        int label = (int)scorer->targets[rows.indices[i]];
        influence[i] = error_of(scorer, decisions, rows.indices[i]);
        classes[label].size++;
        classes[label].errors += influence[i];
    }
    int present = 0;
    double recalls = 0;
    for (int label = 0; label < scorer->class_count; label++) {
        present += classes[label].size > 0;
        recalls += classes[label].size > 0 ? 1 - classes[label].errors / classes[label].size : 0;
    }
    for (int64_t i = 0; i < rows.count; i++) {
        int label = (int)scorer->targets[rows.indices[i]];
        double size = classes[label].size;
        influence[i] = (classes[label].errors / size - influence[i]) / (size * present);
    }
    *score = present > 1 ? recalls / present : NAN;
    free(classes);
    return true;
}

/* The rows in ascending order of their decision for one class. */
typedef struct ranking {
    const double *targets;
    phl_rows rows;
    int label;
    double positives;
    phl_keyed *order; /* items are places in `rows` */
} ranking;

static bool is_positive(const ranking *ranked, int64_t place) {
    return ranked->targets[ranked->rows.indices[ranked->order[place].item]] == ranked->label;
}

static bool rank_rows(const phl_scorer *scorer, phl_rows rows, const double *decisions, int label,
                      ranking *ranked, phl_error *error) {
    /* Decisions that differ by the rounding between layouts of ranks are tied. */
    const double resolution = 1e-10;
    int64_t outputs = outputs_of(scorer);
    double sign = outputs == 1 && label == 0 ? -1 : 1;
    *ranked = (ranking){.targets = scorer->targets, .rows = rows, .label = label};
    if (!PHL_NEW(ranked->order, rows.count, error)) {
        return false;
    }
    for (int64_t i = 0; i < rows.count; i++) {
        double decision = decisions[rows.indices[i] * outputs + (outputs > 1 ? label : 0)];
        ranked->order[i] = (phl_keyed){phl_double_key(round(sign * decision / resolution)), i};
        ranked->positives += is_positive(ranked, i);
    }
    return phl_sort_keyed(ranked->order, rows.count, error);
}

/* The rows from `first` to `end` tie. Starts zeroed. */
typedef struct threshold {
    int64_t first, end;
    double positives, positives_below;
} threshold;

static bool next_threshold(const ranking *ranked, threshold *at) {
    *at = (threshold){at->end, at->end, 0, at->positives_below + at->positives};
    while (at->end < ranked->rows.count &&
           ranked->order[at->end].key == ranked->order[at->first].key) {
        at->positives += is_positive(ranked, at->end++);
    }
    return at->end > at->first;
}

static double precision_at(const ranking *ranked, const threshold *at) {
    return (ranked->positives - at->positives_below) / (double)(ranked->rows.count - at->first);
}

/* The share of the negatives that a positive here outranks; a tie counts half. */
static double outranked_at(const ranking *ranked, const threshold *at) {
    double below = (double)at->first - at->positives_below;
    double tied = (double)(at->end - at->first) - at->positives;
    return (below + tied / 2) / ((double)ranked->rows.count - ranked->positives);
}

/* Both scores are a mean over the positives. Adds the influences. */
static double score_ranking(const ranking *ranked, bool is_auc, double *influence) {
    double positives = ranked->positives;
    double negatives = (double)ranked->rows.count - positives;
    double score = 0;
    for (threshold at = {0}; next_threshold(ranked, &at);) {
        score += at.positives * (is_auc ? outranked_at : precision_at)(ranked, &at);
    }
    score /= positives;
    /* A row also moves the precision of every positive at or below it. */
    double by_positive = 0;
    double by_negative = 0;
    for (threshold at = {0}; next_threshold(ranked, &at);) {
        double precision = precision_at(ranked, &at);
        double found = (double)(ranked->rows.count - at.first);
        by_positive += at.positives * (1 - precision) / found;
        by_negative -= at.positives * precision / found;
        double outranking = 1 - (at.positives_below + at.positives / 2) / positives;
        double of_positive =
            ((is_auc ? outranked_at(ranked, &at) : precision + by_positive) - score) / positives;
        double of_negative = is_auc ? (outranking - score) / negatives : by_negative / positives;
        for (int64_t i = at.first; i < at.end; i++) {
            influence[ranked->order[i].item] += is_positive(ranked, i) ? of_positive : of_negative;
        }
    }
    return score;
}

static bool score_by_rank(const phl_scorer *scorer, phl_rows rows, const double *decisions,
                          double *score, double *influence, phl_error *error) {
    double sum = 0;
    int scored = 0;
    bool ok = true;
    memset(influence, 0, rows.count * sizeof *influence);
    for (int label = 0; ok && label < scorer->class_count; label++) {
        if (scorer->class_count == 2 && label != scorer->positive_class) {
            continue;
        }
        ranking ranked;
        ok = rank_rows(scorer, rows, decisions, label, &ranked, error);
        if (ok && ranked.positives > 0 && ranked.positives < (double)rows.count) {
            sum += score_ranking(&ranked, scorer->kind == PHL_AUC, influence);
            scored++;
        }
        free(ranked.order);
    }
    for (int64_t i = 0; scored > 1 && i < rows.count; i++) {
        influence[i] /= scored;
    }
    *score = scored > 0 ? sum / scored : NAN;
    return ok;
}

bool phl_score_rows(const phl_scorer *scorer, phl_rows rows, const double *decisions, double *score,
                    double *influence, phl_error *error) {
    *score = NAN;
    double *scratch = NULL;
    if (rows.count == 0 || (influence == NULL && !PHL_NEW(scratch, rows.count, error))) {
        return rows.count == 0;
    }
    influence = influence != NULL ? influence : scratch;
    bool ok = true;
    if (scorer->kind == PHL_AUC || scorer->kind == PHL_AVERAGE_PRECISION) {
        ok = score_by_rank(scorer, rows, decisions, score, influence, error);
    } else if (scorer->kind == PHL_BALANCED_ACCURACY) {
        ok = balanced_accuracy(scorer, rows, decisions, score, influence, error);
    } else {
        *score = score_by_mean(scorer, rows, decisions, influence);
    }
    free(scratch);
    return ok;
}

bool phl_precision_recall_curve(const phl_scorer *scorer, phl_rows rows, const double *decisions,
                                int label, phl_precision_recall *points, int64_t *count,
                                phl_error *error) {
    ranking ranked;
    bool ok = rank_rows(scorer, rows, decisions, label, &ranked, error);
    *count = 0;
    for (threshold at = {0}; ok && next_threshold(&ranked, &at);) {
        if (at.positives > 0) {
            points[(*count)++] = (phl_precision_recall){precision_at(&ranked, &at),
                                                        1 - at.positives_below / ranked.positives};
        }
    }
    free(ranked.order);
    return ok;
}
