/* Scores of predictions, and each sample's influence on them. */
#pragma once

#include "phlin/learn.h"

/* Those before PHL_RMSE can choose λ, and are in the order of the setting `score`. */
typedef enum phl_score_kind {
    PHL_R2,
    PHL_MAE,
    PHL_ACCURACY,
    PHL_BALANCED_ACCURACY,
    PHL_AUC,
    PHL_AVERAGE_PRECISION,
    PHL_RMSE,
    PHL_TRANSFORMED_R2,
    PHL_SCORE_KINDS
} phl_score_kind;

typedef struct phl_score_traits {
    const char *key;   /* in settings and result files */
    const char *label; /* in a sentence */
    bool of_classes;
    bool is_error; /* lower is better, and it has the target's unit */
} phl_score_traits;

extern const phl_score_traits phl_score_table[PHL_SCORE_KINDS];

/* In the order of the setting `target_transform`. */
typedef enum phl_transform { PHL_UNTRANSFORMED = -1, PHL_SQRT, PHL_LOG } phl_transform;

/* "none", "sqrt" or "log". */
const char *phl_transform_name(phl_transform transform);
double phl_transformed(phl_transform transform, double target);

/* Back in the target's units. A negative square root counts as 0. */
double phl_untransformed(phl_transform transform, double decision);

/* Like phl_predicted_class, but a lead as small as rounding is a tie, which the earlier class wins.
 * A model without weights leaves classes of equal size so, and the layout of ranks must not pick.
 */
int64_t phl_decided_class(const double *decisions, int64_t output_count);

typedef struct phl_scorer {
    phl_score_kind kind;
    const double *targets;   /* of every sample: values in their own units, or class numbers */
    phl_transform transform; /* from targets to the scale of the decisions */
    double variance;         /* that R² divides by, or 0 for that of the rows scored */
    int class_count;         /* 0 for a regression */
    int positive_class;      /* of two, the one that precision and recall are about */
} phl_scorer;

static inline bool phl_score_applies(const phl_scorer *scorer, phl_score_kind kind) {
    return phl_score_table[kind].of_classes == (scorer->class_count > 0) &&
           (kind != PHL_TRANSFORMED_R2 || scorer->transform != PHL_UNTRANSFORMED);
}

/* The score of `rows`, whose indices are spelt out, or NaN where it is not defined. `decisions` has
 * an entry for each sample and output. Of more than two classes, the AUC and the average precision
 * are means over the classes, each against the rest.
 *
 * `influence` is NULL, or gets for each of `rows` in turn the score's derivative by that row's
 * weight, with R²'s divisor held fixed. Influences sum to 0. */
bool phl_score_rows(const phl_scorer *scorer, phl_rows rows, const double *decisions, double *score,
                    double *influence, phl_error *error);

/* Turns some decisions for one row of a regression into their squared or absolute errors. */
void phl_regression_errors(const phl_scorer *scorer, int64_t row, int64_t count, double *decisions);

/* A score from the `sum` of `count` errors, and its slope by their mean. R² divides by `scale`. */
double phl_score_of_errors(phl_score_kind kind, double sum, double count, double scale,
                           double *slope);

/* Of the rows' targets in their own units. */
double phl_target_variance(const double *targets, phl_rows rows);

typedef struct phl_precision_recall {
    double precision, recall;
} phl_precision_recall;

/* One class against the rest: a point for each threshold that finds more of it. `points` has room
 * for one a row. */
bool phl_precision_recall_curve(const phl_scorer *scorer, phl_rows rows, const double *decisions,
                                int label, phl_precision_recall *points, int64_t *count,
                                phl_error *error);
