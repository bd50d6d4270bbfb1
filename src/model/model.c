#include "model/model.h"

#include <math.h>

#include "base/memory.h"

void phl_grid_results_free(phl_grid_results *grid) {
    phl_free_texts(grid->keys, grid->key_count);
    phl_free_texts(grid->values, grid->point_count * grid->key_count);
    free(grid->scores);
    free(grid->standard_errors);
    free(grid->lambdas);
    *grid = (phl_grid_results){0};
}

void phl_model_free(phl_model *model) {
    free(model->settings);
    phl_layout_free(&model->layout);
    phl_sample_table_free(&model->table);
    phl_decomposition_free(&model->decomposition);
    free(model->coefficients);
    free(model->covariate_coefficients);
    free(model->intercepts);
    free(model->block_scales);
    free(model->curve.lambdas);
    free(model->curve.scores);
    free(model->curve.standard_errors);
    free(model->curve.coefficients);
    phl_grid_results_free(&model->grid);
    free(model->inputs.covariate_units);
    free(model->verdict.reason);
    free(model->stability);
    free(model->refits.coefficients);
    free(model->refits.roles);
    free(model->refits.group);
    free(model->decisions);
    free(model->cv_fold);
    free(model->cv_decisions);
    *model = (phl_model){0};
}

double phl_model_prediction(const phl_model *model, const double *decisions) {
    return model->table.class_count == 0
               ? phl_untransformed(model->transform, decisions[0])
               : (double)phl_decided_class(decisions, model->output_count);
}

static double dot(const double *a, const double *b, int64_t count) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

void phl_model_decide(const phl_model *model, const double *row, const double *covariates,
                      double *decisions) {
    int64_t cells = model->layout.cell_count;
    int64_t width = model->table.covariate_count;
    for (int64_t output = 0; output < model->output_count; output++) {
        decisions[output] = dot(model->coefficients + output * cells, row, cells) +
                            dot(model->covariate_coefficients + output * width, covariates, width) +
                            model->intercepts[output];
    }
    if (model->decomposition.method == PHL_NMF) {
        phl_nonnegative_scores(model->decomposition.overlaps, model->output_count, decisions);
    }
}

int64_t phl_model_nonzero_count(const phl_model *model) {
    int64_t count = 0;
    for (int64_t i = 0; i < phl_weight_count(model); i++) {
        count += model->coefficients[i] != 0;
    }
    return count;
}

const char *phl_loss_name(phl_loss loss) {
    return loss == PHL_SQUARED_ERROR ? "linear" : loss == PHL_CROSS_ENTROPY ? "logistic" : "svm";
}

const char *phl_model_penalty(const phl_model *model) {
    double ratio = model->objective.l1_ratio;
    return ratio == 1 ? "lasso" : ratio == 0 ? "ridge" : "elastic-net";
}

const char *phl_outcome_name(phl_outcome outcome) {
    static const char *const names[] = {[PHL_NO_VERDICT] = "none",
                                        [PHL_BETTER] = "better",
                                        [PHL_UNCLEAR] = "unclear",
                                        [PHL_NO_BETTER] = "no better"};
    return names[outcome];
}

const char *phl_baseline_name(phl_baseline_kind kind) {
    static const char *const names[] = {[PHL_UNKNOWN_BASELINE] = "none",
                                        [PHL_CONSTANT_GUESS] = "constant",
                                        [PHL_COVARIATES] = "covariates",
                                        [PHL_DESCRIPTORS] = "descriptors"};
    return names[kind];
}

const char *phl_baseline_phrase(phl_baseline_kind kind, const phl_sample_table *table) {
    if (kind == PHL_DESCRIPTORS) {
        return table->covariate_count > 0 ? "the descriptors and covariates alone"
                                          : "the descriptors alone";
    }
    return kind == PHL_COVARIATES ? "the covariates alone" : "a constant guess";
}

phl_scorer phl_model_scorer(const phl_model *model) {
    return (phl_scorer){.kind = model->score_kind,
                        .targets = model->table.target,
                        .transform = model->transform,
                        .class_count = model->table.class_count,
                        .positive_class = model->positive_class};
}

static bool beats(const phl_model *model, double rival_cv, double rival_test) {
    const double rounding = 1e-9;
    const phl_scores *scores = phl_model_scores(model);
    bool tested = !isnan(scores->test);
    double own = tested ? scores->test : scores->cv;
    double rival = tested ? rival_test : rival_cv;
    return phl_score_table[model->score_kind].is_error ? own < rival * (1 - rounding)
                                                       : own > rival + rounding;
}

bool phl_model_beats_baseline(const phl_model *model) {
    const phl_scores *scores = phl_model_scores(model);
    return beats(model, scores->baseline_cv, scores->baseline_test);
}

bool phl_model_beats_descriptors(const phl_model *model) {
    const phl_scores *scores = phl_model_scores(model);
    return beats(model, scores->descriptors_cv, scores->descriptors_test);
}

phl_baseline_kind phl_model_unbeaten_baseline(const phl_model *model) {
    if (phl_model_has_descriptors(model) && !phl_model_beats_descriptors(model)) {
        return PHL_DESCRIPTORS;
    }
    return phl_model_beats_baseline(model)    ? PHL_UNKNOWN_BASELINE
           : model->table.covariate_count > 0 ? PHL_COVARIATES
                                              : PHL_CONSTANT_GUESS;
}
