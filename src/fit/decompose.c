#include "fit/decompose.h"

#include <inttypes.h>
#include <math.h>

#include "base/sort.h"
#include "fit/training_matrix.h"
#include "learn/algebra/threads.h"
#include "learn/decomposition/nmf.h"
#include "runtime/log.h"
#include "runtime/stop.h"

enum { USUAL_COMPONENTS = 3, MOST_SVD_ITERATIONS = 1000 };

/* Centring leaves errors of this share of the features themselves. */
static const double ROUNDING = 1e-14;

static const char *const supervised_keys[] = {
    "penalty",       "l1_ratio",  "lambda",           "lambda_count", "lambda_rule",
    "score",         "stability", "target_transform", "class_weight", "folds",
    "ranks_per_fit", "group_by",  "test_fraction",    "seed"};

void phl_remove_supervised_keys(json_t *values) {
    for (int i = 0; i < PHL_LENGTH(supervised_keys); i++) {
        json_object_del(values, supervised_keys[i]);
    }
}

static bool searches_decompositions(const phl_settings *settings) {
    json_t *models = json_object_get(settings->grid, "model");
    bool found = json_object_get(settings->grid, "components") != NULL;
    for (size_t i = 0; i < json_array_size(models); i++) {
        const char *word = json_string_value(json_array_get(models, i));
        found |= word != NULL && (strcasecmp(word, "pca") == 0 || strcasecmp(word, "nmf") == 0);
    }
    return found;
}

bool phl_check_component_settings(const phl_settings *settings, phl_error *error) {
    bool decomposes = phl_decomposes(settings);
    if (decomposes ? settings->grid != NULL : searches_decompositions(settings)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "grid: a search compares predictions of a target, which pca and nmf do not "
                        "make; give one value for each key, and grid: none");
    }
    if (decomposes && settings->covariates.count > 0) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "covariates: pca and nmf take only the diagrams; give covariates: none, or "
                        "name one as the target to colour the plots by it");
    }
    if (settings->components > PHL_MOST_COMPONENTS) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "components may be at most %d",
                        PHL_MOST_COMPONENTS);
    }
    if (!decomposes && settings->components > 0) {
        phl_warn("components has no effect without model: pca or nmf");
    }
    for (int i = 0; decomposes && i < PHL_LENGTH(supervised_keys); i++) {
        json_t *value = json_object_get(settings->values, supervised_keys[i]);
        if (value != NULL && !json_is_null(value)) {
            phl_warn("%s has no effect on pca and nmf", supervised_keys[i]);
        }
    }
    return true;
}

static bool nothing_varies(const phl_problem *problem, phl_method method, phl_error *error) {
    return PHL_FAIL(error, PHL_BAD_INPUT, "%s: %s, so there are no components",
                    problem->matrix.name,
                    method == PHL_PCA || problem->settings->scale_blocks
                        ? "the features hardly vary among the samples"
                        : "all features are 0");
}

static bool count_components(const phl_problem *problem, phl_method method, int64_t *count,
                             phl_error *error) {
    int64_t samples = problem->folds.training.count;
    int64_t most = PHL_MIN(samples - (method == PHL_PCA), problem->layout.cell_count);
    int64_t given = problem->settings->components;
    if (given > most) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "components: %s of %" PRId64 " samples with %" PRId64
                        " cells has at most %" PRId64 ", not %" PRId64,
                        phl_method_name(method), samples, problem->layout.cell_count, most, given);
    }
    *count = PHL_MIN(given > 0 ? given : USUAL_COMPONENTS, most);
    return true;
}

static bool factorise(const phl_problem *problem, phl_training_matrix *matrix, int64_t count,
                      phl_decomposition *result, phl_factors *factors, phl_error *error) {
    double squares = 0;
    if (!phl_sum_squares(matrix, &squares, error)) {
        return false;
    }
    if (!isfinite(4 * squares)) {
        return PHL_FAIL(error, PHL_BAD_INPUT, "%s: /features is too large to square",
                        problem->matrix.name);
    }
    result->total_squares = squares;
    bool ok = result->method == PHL_NMF
                  ? phl_nmf(&matrix->split, squares, count, factors, error)
                  : phl_centre_cells(matrix, error) &&
                        phl_sum_squares(matrix, &result->total_squares, error) &&
                        phl_truncated_svd(&matrix->split, count, ROUNDING * sqrt(squares),
                                          MOST_SVD_ITERATIONS, factors, error);
    result->iterations = factors->iterations;
    result->converged = factors->converged;
    return ok && (factors->count > 0 || nothing_varies(problem, result->method, error));
}

/* The first entry of the largest size is positive. Symmetric features tie but for rounding. */
static void normalise(double *component, int64_t cells) {
    double largest = 0;
    for (int64_t j = 0; j < cells; j++) {
        largest = fmax(largest, fabs(component[j]));
    }
    int64_t leading = 0;
    while (fabs(component[leading]) < (1 - 1e-7) * largest) {
        leading++;
    }
    if (largest > 0) {
        double norm = sqrt(phl_inner(component, component, cells));
        phl_rescale(component, copysign(1 / norm, component[leading]), cells);
    }
}

/* The factor on the cells' side, whole on every rank, as vectors of length 1. */
static bool gather_components(const phl_training_matrix *matrix, const phl_factors *factors,
                              int64_t cells, double **components, phl_error *error) {
    const phl_split_matrix *split = &matrix->split;
    bool ok = PHL_NEW_ZEROED(*components, factors->count * cells, error);
    if (ok && !matrix->is_transposed) {
        phl_copy(*components, factors->shorts, factors->count * cells);
    } else if (ok) {
        for (int64_t i = 0; i < factors->count; i++) {
            phl_copy(*components + i * cells + split->first_own,
                     factors->longs + i * split->own_count, split->own_count);
        }
        ok = PHL_ALLREDUCE_DISJOINT(&split->ranks.comm, *components, factors->count * cells, error);
    }
    for (int64_t i = 0; ok && i < factors->count; i++) {
        normalise(*components + i * cells, cells);
    }
    return ok;
}

static bool find_components(const phl_problem *problem, phl_training_matrix *matrix, int64_t count,
                            phl_model *model, double **components, phl_error *error) {
    phl_decomposition *result = &model->decomposition;
    int64_t cells = matrix->selection.count;
    phl_factors factors = {0};
    bool ok = (cells > 0 || nothing_varies(problem, result->method, error)) &&
              phl_may_continue(0, error) &&
              factorise(problem, matrix, PHL_MIN(count, cells), result, &factors, error) &&
              gather_components(matrix, &factors, cells, components, error);
    model->output_count = factors.count;
    phl_factors_free(&factors);
    return ok;
}

static void centre_scores(phl_rows training, phl_model *model, int64_t samples) {
    int64_t count = model->output_count;
    for (int64_t i = 0; i < training.count; i++) {
        phl_add_scaled(model->intercepts, -1 / (double)training.count,
                       model->decisions + training.indices[i] * count, count);
    }
    for (int64_t row = 0; row < samples; row++) {
        phl_add_scaled(model->decisions + row * count, 1, model->intercepts, count);
    }
}

static void unmix_sample(const void *context, int64_t row) {
    const phl_model *model = context;
    phl_nonnegative_scores(model->decomposition.overlaps, model->output_count,
                           model->decisions + row * model->output_count);
}

/* Turns the products in the decisions into scores. A sample's residual is orthogonal to its fit, so
 * the parts Σⱼ scoreᵢ·overlapᵢⱼ·scoreⱼ and the residual add up to its squares. */
static void find_scores(const phl_problem *problem, int64_t cells, const double *components,
                        phl_model *model) {
    phl_decomposition *result = &model->decomposition;
    phl_rows training = phl_training_rows(problem);
    int64_t samples = problem->table.count;
    int64_t count = model->output_count;
    if (result->method == PHL_PCA) {
        centre_scores(training, model, samples);
    } else {
        phl_inner_products(cells, count, components, count, components, result->overlaps);
        phl_run_parts(samples, samples * count * count * count, unmix_sample, model);
    }
    for (int64_t row = 0; row < training.count; row++) {
        const double *scores = model->decisions + training.indices[row] * count;
        for (int64_t i = 0; i < count; i++) {
            result->squares[i] +=
                scores[i] * (result->method == PHL_PCA
                                 ? scores[i]
                                 : phl_inner(result->overlaps + i * count, scores, count));
        }
    }
}

/* Of each of `lines` runs of `count` values, `step` apart. */
static void permute(const phl_keyed *order, int64_t count, int64_t lines, int64_t line_step,
                    int64_t step, double *values) {
    for (int64_t line = 0; line < lines; line++, values += line_step) {
        double sorted[PHL_MOST_COMPONENTS];
        for (int64_t i = 0; i < count; i++) {
            sorted[i] = values[order[i].item * step];
        }
        for (int64_t i = 0; i < count; i++) {
            values[i * step] = sorted[i];
        }
    }
}

static bool sort_components(phl_model *model, int64_t samples, phl_error *error) {
    phl_decomposition *result = &model->decomposition;
    int64_t count = model->output_count;
    int64_t cells = model->layout.cell_count;
    phl_keyed order[PHL_MOST_COMPONENTS];
    for (int64_t i = 0; i < count; i++) {
        /* Rounded, so that equal parts keep their order on any ranks. */
        order[i] =
            (phl_keyed){phl_double_key(-(float)(result->squares[i] / result->total_squares)), i};
    }
    if (!phl_sort_keyed(order, count, error)) {
        return false;
    }
    permute(order, count, 1, 0, 1, result->squares);
    permute(order, count, samples, count, 1, model->decisions);
    permute(order, count, cells, 1, cells, model->coefficients);
    permute(order, count, count, count, 1, result->overlaps);
    permute(order, count, count, 1, count, result->overlaps);
    return true;
}

/* On one rank. */
static bool complete_model(const phl_problem *problem, const phl_cell_selection *selection,
                           const double *components, phl_model *model, phl_error *error) {
    phl_decomposition *result = &model->decomposition;
    int64_t count = model->output_count;
    bool is_pca = result->method == PHL_PCA;
    if (!PHL_NEW_ZEROED(model->coefficients, phl_weight_count(model), error) ||
        !PHL_NEW_ZEROED(model->intercepts, count, error) ||
        !PHL_NEW_ZEROED(model->covariate_coefficients, 0, error) ||
        !PHL_NEW_ZEROED(result->squares, count, error) ||
        !(is_pca || PHL_NEW(result->overlaps, count * count, error))) {
        return false;
    }
    for (int64_t i = 0; i < count; i++) {
        for (int64_t j = 0; j < selection->count; j++) {
            model->coefficients[i * model->layout.cell_count + selection->cells[j]] =
                selection->factors[j] * components[i * selection->count + j];
        }
    }
    find_scores(problem, selection->count, components, model);
    return is_pca || sort_components(model, problem->table.count, error);
}

bool phl_decompose(phl_resources resources, phl_problem *problem, phl_model *model,
                   phl_error *error) {
    const phl_comm *comm = resources.comm;
    phl_training_matrix matrix = {0};
    bool nonnegative = phl_method_of(problem->settings) == PHL_NMF;
    double *components = NULL;
    int64_t count = 0;
    model->decomposition.method = phl_method_of(problem->settings);
    model->transform = PHL_UNTRANSFORMED;
    phl_note("%s: %" PRId64 " samples x %" PRId64 " cells",
             phl_method_name(model->decomposition.method), problem->folds.training.count,
             problem->layout.cell_count);
    bool ok =
        phl_layout_copy(&problem->layout, &model->layout, error) &&
        count_components(problem, model->decomposition.method, &count, error) &&
        phl_read_training_matrix(resources, problem, nonnegative, &matrix, error) &&
        find_components(problem, &matrix, count, model, &components, error) &&
        PHL_NEW_ZEROED(model->decisions, problem->table.count * model->output_count, error) &&
        phl_multiply_samples(&matrix, model->output_count, components, model->decisions, error) &&
        (comm->rank != 0 || complete_model(problem, &matrix.selection, components, model, error));
    model->block_scales = matrix.selection.block_scales;
    matrix.selection.block_scales = NULL;
    model->table = problem->table;
    problem->table = (phl_sample_table){0};
    phl_exchange_target(&model->decomposition, &model->table);
    phl_training_matrix_free(&matrix);
    free(components);
    return ok;
}
