/* What a model says, apart from how it is stored. */
#include <math.h>

#include "base/memory.h"
#include "store/model_file.h"

static void free_grid_results(phl_grid_results *grid) {
    phl_free_texts(grid->keys, grid->key_count);
    phl_free_texts(grid->values, grid->point_count * grid->key_count);
    free(grid->scores);
    free(grid->standard_errors);
    free(grid->lambdas);
    *grid = (phl_grid_results){0};
}

void phl_model_free(phl_model *model) {
    free(model->settings);
    phl_sample_table_free(&model->table);
    free(model->coefficients);
    free(model->covariate_coefficients);
    free(model->intercepts);
    free(model->curve.lambdas);
    free(model->curve.scores);
    free(model->curve.standard_errors);
    free(model->curve.coefficients);
    free_grid_results(&model->grid);
    free(model->stability);
    free(model->decisions);
    free(model->cv_fold);
    free(model->cv_decisions);
    *model = (phl_model){0};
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

double phl_model_prediction(const phl_model *model, const double *decisions) {
    return model->table.class_count == 0
               ? decisions[0]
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
}

int64_t phl_model_nonzero_count(const phl_model *model) {
    int64_t count = 0;
    for (int64_t i = 0; i < model->output_count * model->layout.cell_count; i++) {
        count += model->coefficients[i] != 0;
    }
    return count;
}

const char *phl_model_penalty(const phl_model *model) {
    double ratio = model->objective.l1_ratio;
    return ratio == 1 ? "lasso" : ratio == 0 ? "ridge" : "elastic-net";
}

const char *phl_model_metric(const phl_model *model) {
    return model->objective.loss == PHL_SQUARED_ERROR ? "r2" : "accuracy";
}

bool phl_model_beats_baseline(const phl_model *model) {
    const double rounding = 1e-9;
    const phl_scores *scores = &model->scores;
    return isnan(scores->test) ? scores->cv > scores->baseline_cv + rounding
                               : scores->test > scores->baseline_test + rounding;
}
