/* A fitted model, how it was chosen, and what it says of its own samples. */
#pragma once

#include <math.h>

#include "image/layout.h"
#include "model/decomposition.h"
#include "model/digest.h"
#include "model/sample_table.h"
#include "model/scores.h"

/* One kind of score; NaN where it does not apply, or where there were no samples to score on. The
 * baseline is the fit of the covariates and the intercept alone. */
typedef struct phl_scores {
    double cv, test;
    double baseline_cv, baseline_test;
    double descriptors_cv, descriptors_test; /* of the built-in descriptors beside the covariates */
} phl_scores;

/* Older models do not say which was the strongest. */
typedef enum phl_baseline_kind {
    PHL_UNKNOWN_BASELINE,
    PHL_CONSTANT_GUESS,
    PHL_COVARIATES,
    PHL_DESCRIPTORS
} phl_baseline_kind;

/* From the best to the worst. A model of phlin 0.1.0 has no verdict. */
typedef enum phl_outcome { PHL_NO_VERDICT, PHL_BETTER, PHL_UNCLEAR, PHL_NO_BETTER } phl_outcome;

/* Whether the model beats its strongest baseline beyond chance, by the score that chose λ. A
 * positive gain is in the model's favour, for an error too. */
typedef struct phl_verdict {
    phl_outcome outcome;
    phl_baseline_kind strongest; /* by its score on the judged samples */
    double gain, interval[2];    /* 95%; NaN where no sample could be judged */
    int64_t group_count;         /* of independent groups among the judged samples */
    char *reason;                /* a sentence */
} phl_verdict;

typedef struct phl_lambda_curve {
    int64_t count;
    double *lambdas;                  /* descending */
    double *scores, *standard_errors; /* over the folds */
    int64_t fitted_count; /* of the first λ, down to the model's own, on all training rows */
    double *coefficients; /* fitted_count × outputs × cells */
} phl_lambda_curve;

/* The points of a grid search, the winner first. Empty where there was no search. */
typedef struct phl_grid_results {
    int64_t point_count, key_count;
    char **keys;
    char **values;                              /* point_count × key_count, as on a command line */
    double *scores, *standard_errors, *lambdas; /* at each point's own choice of λ */
} phl_grid_results;

/* What new samples are compared with. Zeros and NULL stand for what is not known. */
typedef struct phl_input_traits {
    int64_t dimension;
    double size_range[2];  /* the least and the greatest volume */
    double voxel_metres;   /* along x, where the files state it and distances do not use it */
    char *covariate_units; /* as the sheet writes them: a line for each column in `covariates` */
} phl_input_traits;

/* What a sample is to one fit. A judged one has no relative that trains. */
typedef enum phl_role { PHL_LEFT_OUT, PHL_TRAINS, PHL_JUDGED } phl_role;

/* Fits at the model's λ on parts of the training samples, by which findings are tested. Zeroed for
 * a model that has none. */
typedef struct phl_refits {
    int64_t fold_count, half_count;
    double *coefficients; /* (folds, and then halves) × outputs × cells */
    int8_t *roles;        /* (the model itself, and then the folds) × samples */
    int64_t *group;       /* samples: the independent group of each, from 0 */
} phl_refits;

/* Starts zeroed, and owns its arrays. */
typedef struct phl_model {
    char *settings;             /* resolved; the winner's, after a grid search */
    phl_digest digest;          /* of all that the model depends on */
    phl_digest features_digest; /* phl_feature_header.digest of the file it was fitted on */
    phl_feature_layout layout;  /* without blocks for features made elsewhere */
    phl_input_traits inputs;

    /* The rows of the feature file. A classifier's targets are always indices into class_names, be
     * the labels text or numbers; a regression has no classes. */
    phl_sample_table table;

    /* A decomposition has coefficients, intercepts, block scales and decisions, and none of the
     * rest below. */
    phl_decomposition decomposition;

    phl_objective objective;
    phl_transform transform;
    int64_t output_count; /* see phl_fits */
    double lambda;
    double *coefficients;           /* outputs × cells */
    double *covariate_coefficients; /* outputs × covariates */
    double *intercepts;             /* outputs */
    /* With `scale_blocks`, the factor of each block inside the fit, or NULL. The coefficients
     * include it, and so apply to the stored features. A matrix without blocks has one. */
    double *block_scales;
    double gap;                /* relative duality gap */
    int64_t unconverged_count; /* fits on the way, this one included, that did not converge */

    phl_score_kind score_kind; /* the one that chose λ */
    int positive_class;        /* see phl_scorer */
    phl_scores scores[PHL_SCORE_KINDS];
    phl_transform descriptors_transform; /* the one that served the descriptors best */
    double cv_standard_error;
    phl_verdict verdict;
    phl_lambda_curve curve;
    phl_grid_results grid;

    int64_t stability_refits;
    double *stability; /* outputs × cells: the share of those that used each, or NULL */
    phl_refits refits;

    double *decisions;    /* samples × outputs */
    int64_t *cv_fold;     /* samples: the fold that held each out, or -1 */
    double *cv_decisions; /* samples × outputs, from that fold's fit; NaN where there is none */
} phl_model;

static inline bool phl_is_decomposition(const phl_model *model) {
    return model->decomposition.method != PHL_SUPERVISED;
}

/* Both are safe on a zeroed one. */
void phl_grid_results_free(phl_grid_results *grid);
void phl_model_free(phl_model *model);

/* A value in the target's units for a regression, and otherwise a class number, from one sample's
 * decisions. */
double phl_model_prediction(const phl_model *model, const double *decisions);

/* One sample's decisions, from its feature row and its covariates. */
void phl_model_decide(const phl_model *model, const double *row, const double *covariates,
                      double *decisions);

/* The model's prediction for one of its own samples. */
static inline double phl_fitted_prediction(const phl_model *model, int64_t row) {
    return phl_model_prediction(model, model->decisions + row * model->output_count);
}

/* The length of an array of outputs × cells, and where one block of one output starts in it. */
static inline int64_t phl_weight_count(const phl_model *model) {
    return model->output_count * model->layout.cell_count;
}

static inline int64_t phl_first_weight(const phl_model *model, int64_t output, int block) {
    return output * model->layout.cell_count + model->layout.blocks[block].first_cell;
}

int64_t phl_model_nonzero_count(const phl_model *model);

/* The words of summary.json: "linear", "lasso" and "better", for instance. */
const char *phl_loss_name(phl_loss loss);
const char *phl_model_penalty(const phl_model *model);
const char *phl_outcome_name(phl_outcome outcome);
const char *phl_baseline_name(phl_baseline_kind kind);

/* For a sentence: "the descriptors alone", for instance. */
const char *phl_baseline_phrase(phl_baseline_kind kind, const phl_sample_table *table);

/* For the model's own samples and kind of score. */
phl_scorer phl_model_scorer(const phl_model *model);

static inline const phl_scores *phl_model_scores(const phl_model *model) {
    return &model->scores[model->score_kind];
}

/* By any margin, on the test set, or by cross-validation where there is none. */
bool phl_model_beats_baseline(const phl_model *model);

static inline bool phl_model_has_descriptors(const phl_model *model) {
    return !isnan(phl_model_scores(model)->descriptors_cv);
}

/* Likewise, for a model that has descriptors. */
bool phl_model_beats_descriptors(const phl_model *model);

/* One that the model does not beat in that sense, the descriptors first, or PHL_UNKNOWN_BASELINE.
 */
phl_baseline_kind phl_model_unbeaten_baseline(const phl_model *model);
