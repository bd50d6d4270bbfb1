/* Penalised linear models, solved exactly along a path of λ. Each fit minimises
 *
 *     Σ vᵢ·loss(yᵢ, w·xᵢ + c·zᵢ + b) / Σ vᵢ  +  λ·(a·‖w‖₁ + (1 − a)/2·‖w‖²)
 *
 * over the coefficients w, and the unpenalised covariate coefficients c and intercept b. */
#pragma once

#include <stdint.h>

#include "phlin/error.h"

/* A fit has converged when its relative duality gap is at most this. */
#define PHL_GAP_TOLERANCE 1e-9

typedef enum phl_loss {
    PHL_SQUARED_ERROR, /* (y − decision)² / 2 */
    PHL_CROSS_ENTROPY, /* log(1 + exp(−y·decision)), with y = ±1 */
    PHL_SQUARED_HINGE  /* max(0, 1 − y·decision)², with y = ±1 */
} phl_loss;

typedef struct phl_objective {
    phl_loss loss;
    double l1_ratio; /* a: 1 for the lasso, 0 for ridge */
} phl_objective;

/* The caller owns the arrays, which have an entry or a row for every sample. They are only read, so
 * any number of learners and threads may share them. */
typedef struct phl_dataset {
    int64_t row_count;
    int64_t column_count;   /* 0 fits the covariates and the intercept alone */
    const double *features; /* row_count × column_count */
    int64_t covariate_count;
    const double *covariates; /* row_count × covariate_count; may be collinear or constant */
    int64_t class_count;      /* 2 or more; not read for PHL_SQUARED_ERROR */
    const double *targets;    /* values, or class numbers from 0 */
    const double *weights;    /* v: NULL for equal weights, or none negative */
} phl_dataset;

/* Some rows of a dataset. NULL `indices` stand for the first `count`. */
typedef struct phl_rows {
    int64_t count;
    const int64_t *indices;
} phl_rows;

/* One fit for each λ. There is one output for a regression, one for two classes (class 1 is the
 * positive one), and otherwise one for each class against the rest. */
typedef struct phl_fits {
    int64_t count, output_count;
    double *coefficients;           /* count × output_count × columns */
    double *covariate_coefficients; /* count × output_count × covariates */
    double *intercepts;             /* count × output_count */
    double *decisions;              /* count × held-out rows × output_count */
    double *gaps;                   /* count: the worst relative duality gap of the outputs */
    bool *converged;                /* count: whether the gap is within PHL_GAP_TOLERANCE */
} phl_fits;

/* One objective on one set of training rows, with the factorisations and the warm start that its
 * fits share. One thread uses a learner at a time. Outside a parallel region it spreads its larger
 * products over the OpenMP threads. */
typedef struct phl_learner phl_learner;

/* The dataset's arrays must outlive the learner; `training` need not. Reads the matrix once, and
 * refuses values that are not finite. */
PHL_API bool phl_learner_create(const phl_dataset *dataset, phl_rows training,
                                phl_objective objective, phl_learner **learner, phl_error *error);

/* The smallest λ at which every coefficient is 0. Ridge has none, and gets a λ that leaves under a
 * tenth of a degree of freedom. It is 1 where no column can help. */
PHL_API double phl_learner_lambda_max(const phl_learner *learner);

/* Fits each positive λ in turn, starting from the learner's last fit: a later call extends the path
 * at no extra cost. Any order works, and descending is the quickest. A fit that does not converge
 * is flagged, and is no failure. The caller frees `fits`. After a failure the learner can only be
 * freed. */
PHL_API bool phl_learner_fit(phl_learner *learner, const double *lambdas, int64_t count,
                             phl_rows held_out, phl_fits *fits, phl_error *error);

/* Safe on NULL, and on zeroed fits. */
PHL_API void phl_learner_free(phl_learner *learner);
PHL_API void phl_fits_free(phl_fits *fits);

/* Fills `lambdas` with `count` values that fall in equal ratios from `lambda_max` to 1e-4 of it, or
 * to 1e-8 of it for ridge. */
PHL_API void phl_lambda_path(phl_objective objective, double lambda_max, int64_t count,
                             double *lambdas);

PHL_API int64_t phl_output_count(phl_loss loss, int64_t class_count);

/* From one sample's decisions: the class with the highest, and for PHL_CROSS_ENTROPY the
 * probability of each of `class_count` classes. */
PHL_API int64_t phl_predicted_class(const double *decisions, int64_t class_count);
PHL_API void phl_class_probabilities(const double *decisions, int64_t class_count,
                                     double *probabilities);
