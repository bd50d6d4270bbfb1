#include "fit/problem.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/number_format.h"
#include "fit/equal_rows.h"
#include "model/labels.h"
#include "runtime/log.h"

enum { MOST_CLASSES = 1000 };

/* Of a tall matrix. A smaller one fits into any memory, and is solved quickly as it is. */
enum { LEAST_ROWS_A_CELL = 3, LEAST_TALL_VALUES = 2000000 };

/* A file made elsewhere brings its own covariates, which the setting could only contradict. */
static bool check_covariates(const phl_problem *problem, phl_error *error) {
    const phl_sample_table *table = &problem->table;
    const phl_words *wanted = &problem->settings->covariates;
    int next = 0;
    bool same = true;
    for (int i = 0; same && i < wanted->count; i++) {
        int first = next;
        while (next < table->covariate_count &&
               phl_indicated_level(table->covariate_names[next], wanted->items[i]) != NULL) {
            next++;
        }
        same = next > first || (next < table->covariate_count &&
                                strcmp(wanted->items[i], table->covariate_names[next++]) == 0);
    }
    return (same && next == table->covariate_count) || wanted->count == 0 ||
           problem->settings->features == NULL ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "covariates: with features, they are the file's /covariates, and %s holds "
                    "others or none",
                    problem->matrix.name);
}

static bool choose_objective(phl_problem *problem, phl_error *error) {
    const phl_settings *settings = problem->settings;
    phl_sample_table *table = &problem->table;
    double *values = NULL;
    int64_t value_count = 0;
    if (!phl_sample_table_target_values(table, &values, &value_count, error)) {
        return false;
    }
    free(values);
    bool text = table->class_count > 0;
    bool classes = phl_classifies(settings, text, value_count);
    if (text && !classes) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS,
                        "a linear model needs numbers, but the target holds text such as '%s'",
                        table->class_names[table->class_count - 1]);
    }
    if (classes &&
        (value_count > MOST_CLASSES || (value_count > 2 && value_count == table->count))) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "the target has %" PRId64 " different values in %" PRId64
                        " samples, too many to be classes%s%s",
                        value_count, table->count, text ? "; they are text, such as " : "",
                        text ? table->class_names[table->class_count - 1] : "");
    }
    problem->objective.loss = !classes                         ? PHL_SQUARED_ERROR
                              : settings->model == PHL_SET_SVM ? PHL_SQUARED_HINGE
                                                               : PHL_CROSS_ENTROPY;
    problem->objective.l1_ratio = settings->penalty == PHL_SET_LASSO   ? 1
                                  : settings->penalty == PHL_SET_RIDGE ? 0
                                                                       : settings->l1_ratio;
    bool ok = text || !classes || phl_sample_table_values_to_classes(table, error);
    problem->output_count = phl_output_count(problem->objective.loss, table->class_count);
    return ok;
}

static bool check_training_rows(const phl_problem *problem, phl_error *error) {
    const double *target = problem->table.target;
    if (problem->folds.training.count < 2) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "a fit needs at least 2 training samples, but there are %" PRId64,
                        problem->folds.training.count);
    }
    for (int64_t i = 1; i < problem->folds.training.count; i++) {
        if (target[problem->folds.training.rows[i]] != target[problem->folds.training.rows[0]]) {
            return true;
        }
    }
    return PHL_FAIL(error, PHL_BAD_INPUT,
                    "all training samples have the same target, so there is nothing to learn");
}

/* "1.0" finds the class "1". -1 where there is none. */
static int find_class(const phl_sample_table *table, const char *name) {
    char *end;
    double number = strtod(name, &end);
    bool numeric = end != name && *end == '\0';
    int found = -1;
    for (int label = 0; label < table->class_count; label++) {
        if (strcmp(table->class_names[label], name) == 0) {
            return label;
        }
        if (numeric && strtod(table->class_names[label], &end) == number && *end == '\0') {
            found = label;
        }
    }
    return found;
}

/* Turns the training samples' count in each class into the class's weight. */
static bool weigh_classes(const phl_problem *problem, double *classes, phl_error *error) {
    const phl_sample_table *table = &problem->table;
    const phl_mapping_or_word *given = &problem->settings->class_weight;
    for (int label = 0; label < table->class_count; label++) {
        if (classes[label] == 0) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "class '%s' has no training sample",
                            table->class_names[label]);
        }
        classes[label] = given->word ? (double)problem->folds.training.count /
                                           (table->class_count * classes[label])
                                     : 1;
    }
    for (int i = 0; i < given->mapping.count; i++) {
        int label = find_class(table, given->mapping.names[i]);
        if (label < 0) {
            return PHL_FAIL(error, PHL_BAD_SETTINGS, "class_weight: there is no class '%s'",
                            given->mapping.names[i]);
        }
        classes[label] = given->mapping.values[i];
    }
    return true;
}

static bool weigh_samples(phl_problem *problem, phl_error *error) {
    const phl_sample_table *table = &problem->table;
    const phl_mapping_or_word *given = &problem->settings->class_weight;
    if (table->class_count == 0) {
        return (!given->word && given->mapping.count == 0) ||
               PHL_FAIL(error, PHL_BAD_SETTINGS, "class_weight needs a logistic or svm model");
    }
    double *classes = NULL;
    bool ok = PHL_NEW_ZEROED(classes, table->class_count, error) &&
              PHL_NEW(problem->weights, table->count, error);
    for (int64_t i = 0; ok && i < problem->folds.training.count; i++) {
        classes[(int)table->target[problem->folds.training.rows[i]]]++;
    }
    ok = ok && weigh_classes(problem, classes, error);
    for (int64_t row = 0; ok && row < table->count; row++) {
        problem->weights[row] = classes[(int)table->target[row]];
    }
    free(classes);
    return ok;
}

static bool transform_targets(phl_problem *problem, phl_error *error) {
    const phl_sample_table *table = &problem->table;
    phl_transform transform = (phl_transform)problem->settings->target_transform;
    if (transform == PHL_UNTRANSFORMED) {
        return true;
    }
    if (table->class_count > 0) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "target_transform needs a linear model");
    }
    bool ok = PHL_NEW(problem->transformed, table->count, error);
    for (int64_t row = 0; ok && row < table->count; row++) {
        problem->transformed[row] = phl_transformed(transform, table->target[row]);
        ok = isfinite(problem->transformed[row]) ||
             PHL_FAIL(error, PHL_BAD_INPUT,
                      "%s: its target is %s, but target_transform %s needs %s", table->id[row],
                      phl_format_number(table->target[row]).text, phl_transform_name(transform),
                      transform == PHL_LOG ? "numbers above 0; sqrt takes 0 too" : "0 or more");
    }
    return ok;
}

/* The later of two classes, unless the earlier is the rare one that users are looking for. */
static int choose_positive_class(const phl_problem *problem) {
    int64_t earlier = 0;
    for (int64_t i = 0; i < problem->folds.training.count; i++) {
        earlier += problem->table.target[problem->folds.training.rows[i]] == 0;
    }
    return 3 * earlier < problem->folds.training.count ? 0 : 1;
}

static bool choose_scorer(phl_problem *problem, phl_error *error) {
    const phl_settings *settings = problem->settings;
    const phl_sample_table *table = &problem->table;
    phl_score_kind usual = table->class_count == 0       ? PHL_R2
                           : settings->class_weight.word ? PHL_BALANCED_ACCURACY
                                                         : PHL_ACCURACY;
    problem->scorer =
        (phl_scorer){.kind = settings->score == PHL_AUTO ? usual : (phl_score_kind)settings->score,
                     .targets = table->target,
                     .transform = (phl_transform)settings->target_transform,
                     .variance = phl_target_variance(table->target, phl_training_rows(problem)),
                     .class_count = table->class_count,
                     .positive_class = choose_positive_class(problem)};
    return phl_score_applies(&problem->scorer, problem->scorer.kind) ||
           PHL_FAIL(error, PHL_BAD_SETTINGS, "score: %s is for %s, but this model predicts %s",
                    phl_score_table[problem->scorer.kind].key,
                    table->class_count > 0 ? "a regression" : "classes",
                    table->class_count > 0 ? "classes" : "a number");
}

static bool has_grouped_sample(const phl_sample_table *table) {
    bool found = false;
    for (int64_t row = 0; table->group != NULL && !found && row < table->count; row++) {
        found = table->group[row] >= 0;
    }
    return found;
}

/* A study has dealt with it already; a feature file has no sheet to look a column up in. */
static bool apply_group_by(phl_problem *problem, phl_error *error) {
    phl_sample_table *table = &problem->table;
    if (problem->settings->features == NULL) {
        return true;
    }
    if (!has_grouped_sample(table)) {
        free(table->group);
        table->group = NULL;
    }
    if (phl_groups_by(problem->settings, "auto")) {
        phl_comm alone = phl_comm_self();
        return phl_group_equal_rows(problem->comm != NULL ? problem->comm : &alone, table,
                                    &problem->matrix, problem->verbose, error);
    }
    free(table->group);
    free(table->neighbours.parent);
    table->group = table->neighbours.parent = NULL;
    return phl_groups_by(problem->settings, "none") ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "group_by: with features, the groups are the file's /samples/group, or none");
}

/* It needs only its rows: no target, covariates or folds. */
static bool prepare_decomposition(phl_problem *problem, phl_error *error) {
    phl_sample_table *table = &problem->table;
    if (table->covariate_count > 0) {
        phl_note("%s: pca and nmf leave /covariates out", problem->matrix.name);
        phl_free_texts(table->covariate_names, table->covariate_count);
        free(table->covariates);
        table->covariate_names = NULL;
        table->covariates = NULL;
        table->covariate_count = 0;
    }
    phl_undo_drawn_split(table);
    return phl_rows_on_side(table, PHL_TRAIN, &problem->folds.training, error) &&
           (problem->folds.training.count >= 2 ||
            PHL_FAIL(error, PHL_BAD_INPUT,
                     "pca and nmf need at least 2 training samples, but there are %" PRId64
                     "; tile cuts a scan into many",
                     problem->folds.training.count));
}

bool phl_problem_prepare(phl_problem *problem, phl_error *error) {
    phl_folds *folds = &problem->folds;
    folds->table = &problem->table;
    if (phl_decomposes(problem->settings)) {
        return prepare_decomposition(problem, error);
    }
    return (problem->table.target != NULL ||
            PHL_FAIL(error, PHL_BAD_INPUT, "%s: there is no /target; model: pca and nmf need none",
                     problem->matrix.name)) &&
           check_covariates(problem, error) && apply_group_by(problem, error) &&
           phl_rows_on_side(&problem->table, PHL_TRAIN, &folds->training, error) &&
           check_training_rows(problem, error) && choose_objective(problem, error) &&
           transform_targets(problem, error) && choose_scorer(problem, error) &&
           weigh_samples(problem, error) &&
           phl_assign_folds(folds, problem->settings, problem->verbose, error) &&
           phl_find_independent_groups(&problem->table, &problem->independence, error);
}

bool phl_is_tall(const phl_problem *problem) {
    int64_t rows = problem->folds.training.count;
    int64_t cells = problem->layout.cell_count;
    return problem->settings->fit_layout == PHL_SPLIT_ROWS ||
           (rows >= LEAST_ROWS_A_CELL * cells && rows * cells >= LEAST_TALL_VALUES);
}

bool phl_splits_rows(const phl_problem *problem) {
    const phl_settings *settings = problem->settings;
    return settings->fit_layout == PHL_AUTO ? phl_is_tall(problem) && settings->ranks_per_fit <= 1
                                            : settings->fit_layout == PHL_SPLIT_ROWS;
}

void phl_problem_free(phl_problem *problem) {
    phl_sample_table_free(&problem->table);
    free(problem->transformed);
    free(problem->independence.group);
    free(problem->weights);
    free(problem->folds.training.rows);
    free(problem->folds.of_sample);
    *problem = (phl_problem){0};
}
