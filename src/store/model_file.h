/* model.h5: a fitted model, how it was chosen, and what it says of its own samples. */
#pragma once

#include "phlin/learn.h"
#include "store/feature_file.h"

/* R² for a regression, accuracy for classes, and NaN where there were no samples to score on. The
 * baseline is the fit of the covariates and the intercept alone. */
typedef struct phl_scores {
    double cv, cv_standard_error, test;
    double baseline_cv, baseline_test;
} phl_scores;

typedef struct phl_lambda_curve {
    int64_t count;
    double *lambdas;                  /* descending */
    double *scores, *standard_errors; /* over the folds */
    int64_t
        fitted_count; /* the first λ, down to the model's own, were fitted on all training rows */
    double *coefficients; /* fitted_count × outputs × cells */
} phl_lambda_curve;

/* The points of a grid search, the winner first. Empty where there was no search. */
typedef struct phl_grid_results {
    int64_t point_count, key_count;
    char **keys;
    char **values;                              /* point_count × key_count, as on a command line */
    double *scores, *standard_errors, *lambdas; /* at each point's own choice of λ */
} phl_grid_results;

/* Starts zeroed, and owns its arrays. */
typedef struct phl_model {
    char *settings;             /* resolved; the winner's, after a grid search */
    phl_digest digest;          /* of all that the model depends on */
    phl_digest features_digest; /* phl_feature_header.digest of the file it was fitted on */
    phl_feature_layout layout;  /* without blocks for features made elsewhere */
    int64_t dimension;          /* of the samples, or 0 where it is not known */

    /* The rows of the feature file. A classifier's targets are always indices into class_names, be
     * the labels text or numbers; a regression has no classes. */
    phl_sample_table table;

    phl_objective objective;
    int64_t output_count; /* see phl_fits */
    double lambda;
    double *coefficients;           /* outputs × cells */
    double *covariate_coefficients; /* outputs × covariates */
    double *intercepts;             /* outputs */
    double gap;                     /* relative duality gap */
    int64_t unconverged_count;      /* fits on the way, this one included, that did not converge */

    phl_scores scores;
    phl_lambda_curve curve;
    phl_grid_results grid;

    int64_t stability_refits;
    double
        *stability; /* outputs × cells: the share of refits that used each; NULL without refits */

    double *decisions;    /* samples × outputs */
    int64_t *cv_fold;     /* samples: the fold that held each out, or -1 */
    double *cv_decisions; /* samples × outputs, from that fold's fit; NaN where there is none */
} phl_model;

/* By this rank alone, to `partial_path` (see phl_publish). Messages name `path`. */
bool phl_model_write(const char *path, const char *partial_path, const phl_model *model,
                     phl_error *error);

/* The caller frees `model`, even after a failure. */
bool phl_model_read(const char *path, phl_model *model, phl_error *error);

/* Safe on a zeroed one. */
void phl_model_free(phl_model *model);

/* Like phl_predicted_class, but a lead as small as rounding is a tie, which the earlier class wins.
 * A model without weights leaves classes of equal size so, and the layout of ranks must not pick.
 */
int64_t phl_decided_class(const double *decisions, int64_t output_count);

/* A value for a regression, and otherwise a class number, from one sample's decisions. */
double phl_model_prediction(const phl_model *model, const double *decisions);

/* One sample's decisions, from its feature row and its covariates. */
void phl_model_decide(const phl_model *model, const double *row, const double *covariates,
                      double *decisions);

int64_t phl_model_nonzero_count(const phl_model *model);

/* The words of summary.json: "linear", "lasso" and "r2", for instance. */
const char *phl_model_kind(const phl_model *model);
const char *phl_model_penalty(const phl_model *model);
const char *phl_model_metric(const phl_model *model);

/* Judged on the test set, or by cross-validation where there is none. */
bool phl_model_beats_baseline(const phl_model *model);
