#include "study/fit/problem.h"

#include <inttypes.h>
#include <string.h>

#include "base/memory.h"
#include "runtime/log.h"
#include "store/labels.h"
#include "study/fit/folds.h"
#include "study/partition/deal.h"

enum { MOST_CLASSES = 1000 };

static bool read_header(phl_problem *problem, phl_error *error) {
    phl_hdf5 file;
    bool ok =
        phl_hdf5_open(&file, problem->path) && phl_feature_header_read(&file, &problem->header);
    ok = ok &&
         (problem->header.table.target != NULL || phl_hdf5_reject(&file, "there is no /target"));
    return phl_hdf5_close(&file, ok, error);
}

/* A file made elsewhere brings its own covariates, which the setting could only contradict. */
static bool check_covariates(const phl_problem *problem, phl_error *error) {
    const phl_sample_table *table = &problem->header.table;
    const phl_words *wanted = &problem->settings->covariates;
    bool same = wanted->count == table->covariate_count;
    for (int i = 0; same && i < wanted->count; i++) {
        same = strcmp(wanted->items[i], table->covariate_names[i]) == 0;
    }
    return same || wanted->count == 0 || problem->settings->features == NULL ||
           PHL_FAIL(error, PHL_BAD_SETTINGS,
                    "covariates: with features, they are the file's /covariates, and %s holds "
                    "others or none",
                    problem->path);
}

static void warn_of_missing_values(const phl_sample_table *table) {
    for (int i = 0; i < table->class_count; i++) {
        if (phl_marks_missing(table->class_names[i])) {
            phl_warn("the target '%s' is fitted as a class; if it means that there is no value, "
                     "leave those samples out",
                     table->class_names[i]);
        }
    }
}

static bool choose_objective(phl_problem *problem, phl_error *error) {
    const phl_settings *settings = problem->settings;
    phl_sample_table *table = &problem->header.table;
    double *values = NULL;
    int64_t value_count = 0;
    if (!phl_sample_table_target_values(table, &values, &value_count, error)) {
        return false;
    }
    free(values);
    bool text = table->class_count > 0;
    bool classes =
        settings->model == PHL_AUTO ? text || value_count == 2 : settings->model != PHL_SET_LINEAR;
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
    if (problem->verbose) {
        warn_of_missing_values(table);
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
    const double *target = problem->header.table.target;
    if (problem->training_count < 2) {
        return PHL_FAIL(error, PHL_BAD_INPUT,
                        "a fit needs at least 2 training samples, but there are %" PRId64,
                        problem->training_count);
    }
    for (int64_t i = 1; i < problem->training_count; i++) {
        if (target[problem->training[i]] != target[problem->training[0]]) {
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
    const phl_sample_table *table = &problem->header.table;
    const phl_mapping_or_word *given = &problem->settings->class_weight;
    for (int label = 0; label < table->class_count; label++) {
        if (classes[label] == 0) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "class '%s' has no training sample",
                            table->class_names[label]);
        }
        classes[label] =
            given->word ? (double)problem->training_count / (table->class_count * classes[label])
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
    const phl_sample_table *table = &problem->header.table;
    const phl_mapping_or_word *given = &problem->settings->class_weight;
    if (table->class_count == 0) {
        return (!given->word && given->mapping.count == 0) ||
               PHL_FAIL(error, PHL_BAD_SETTINGS, "class_weight needs a logistic or svm model");
    }
    double *classes = NULL;
    bool ok = PHL_NEW_ZEROED(classes, table->class_count, error) &&
              PHL_NEW(problem->weights, table->count, error);
    for (int64_t i = 0; ok && i < problem->training_count; i++) {
        classes[(int)table->target[problem->training[i]]]++;
    }
    ok = ok && weigh_classes(problem, classes, error);
    for (int64_t row = 0; ok && row < table->count; row++) {
        problem->weights[row] = classes[(int)table->target[row]];
    }
    free(classes);
    return ok;
}

bool phl_problem_read(const char *path, const phl_settings *settings, bool verbose,
                      phl_problem *problem, phl_error *error) {
    *problem = (phl_problem){.path = path, .settings = settings, .verbose = verbose};
    return read_header(problem, error) && check_covariates(problem, error) &&
           phl_rows_on_side(&problem->header.table, PHL_TRAIN, &problem->training,
                            &problem->training_count, error) &&
           check_training_rows(problem, error) && choose_objective(problem, error) &&
           weigh_samples(problem, error) && phl_assign_folds(problem, error);
}

void phl_problem_free(phl_problem *problem) {
    phl_feature_header_free(&problem->header);
    free(problem->weights);
    free(problem->training);
    free(problem->fold);
    *problem = (phl_problem){0};
}
