/* What is to be learned from a sample table and a matrix: the objective, the score and the folds.
 * Every rank has the same. */
#pragma once

#include "base/comm.h"
#include "fit/folds.h"
#include "fit/partition/independence.h"
#include "image/layout.h"
#include "model/decomposition.h"
#include "model/feature_matrix.h"
#include "model/scores.h"

/* It must stay where it is, since its folds point to its table. */
typedef struct phl_problem {
    /* The caller sets these six. */
    const phl_comm *comm; /* the ranks that prepare it together, or NULL for one alone */
    const phl_settings *settings;
    bool verbose;              /* the points of a grid are fitted without notes */
    phl_sample_table table;    /* owned; a classifier's targets become class numbers */
    phl_feature_layout layout; /* borrowed */
    phl_feature_matrix matrix;

    phl_objective objective;
    int64_t output_count;
    phl_scorer scorer;   /* chooses λ; its R² divides by the variance of all training targets */
    double *transformed; /* the targets as they are fitted, or NULL without a transform */
    double *weights;     /* of each sample, or NULL */
    phl_folds folds;
    phl_independence independence;
} phl_problem;

/* Collective. Checks the problem and fills in the rest. The caller frees it, even after a failure.
 */
bool phl_problem_prepare(phl_problem *problem, phl_error *error);
void phl_problem_free(phl_problem *problem);

/* Whether a large matrix has far more training samples than cells, or `fit_layout` asks for rows.
 * It depends on neither the ranks nor the memory. */
bool phl_is_tall(const phl_problem *problem);

/* Whether its fits split the rows: it is tall, and no setting asks for the columns. */
bool phl_splits_rows(const phl_problem *problem);

static inline phl_method phl_method_of(const phl_settings *settings) {
    return !phl_decomposes(settings)        ? PHL_SUPERVISED
           : settings->model == PHL_SET_PCA ? PHL_PCA
                                            : PHL_NMF;
}

/* Whether a target with so many distinct values is fitted as classes. */
static inline bool phl_classifies(const phl_settings *settings, bool is_text, int64_t value_count) {
    return settings->model == PHL_AUTO ? is_text || value_count == 2
                                       : settings->model != PHL_SET_LINEAR;
}

static inline phl_rows phl_training_rows(const phl_problem *problem) {
    return phl_listed(problem->folds.training);
}
