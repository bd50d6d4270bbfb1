#include "learn/problem/task.h"

#include <math.h>

#include "base/memory.h"

static bool take_values(const phl_dataset *dataset, phl_task *task, phl_error *error) {
    const phl_training_set *training = &task->design->training;
    double first = dataset->targets[training->rows[0]];
    double shift = 0; /* from the first value, so that a constant target comes out as exactly 0 */
    for (int64_t i = 0; i < training->count; i++) {
        double value = dataset->targets[training->rows[i]];
        if (!isfinite(value * value)) {
            return PHL_FAIL(error, PHL_BAD_INPUT, "the target of row %lld is %g",
                            (long long)training->rows[i], value);
        }
        shift += training->weights[i] * (value - first);
    }
    task->offset = first + shift;
    double variance = 0;
    for (int64_t i = 0; i < training->count; i++) {
        task->targets[i] = dataset->targets[training->rows[i]] - task->offset;
        variance += training->weights[i] * task->targets[i] * task->targets[i];
    }
    task->scale = variance > 0 ? sqrt(variance) : 1;
    return true;
}

static bool take_class(const phl_dataset *dataset, int64_t positive, phl_task *task,
                       phl_error *error) {
    const phl_training_set *training = &task->design->training;
    for (int64_t i = 0; i < training->count; i++) {
        double label = dataset->targets[training->rows[i]];
        if (!(label >= 0 && label < (double)dataset->class_count && label == floor(label))) {
            return PHL_FAIL(error, PHL_BAD_INPUT,
                            "the target of row %lld is %g, which is no class from 0 to %lld",
                            (long long)training->rows[i], label,
                            (long long)dataset->class_count - 1);
        }
        task->targets[i] = label == (double)positive ? 1 : -1;
    }
    return true;
}

bool phl_tasks_create(const phl_design *design, const phl_dataset *dataset, phl_objective objective,
                      phl_tasks *tasks, phl_error *error) {
    int64_t count = phl_output_count(objective.loss, dataset->class_count);
    bool ok = PHL_NEW(tasks->items, count, error);
    for (int64_t output = 0; ok && output < count; output++) {
        phl_task *task = &tasks->items[tasks->count++];
        *task = (phl_task){.design = design, .objective = objective, .scale = 1};
        ok = PHL_NEW(task->targets, design->training.count, error) &&
             (objective.loss == PHL_SQUARED_ERROR
                  ? take_values(dataset, task, error)
                  : take_class(dataset, count == 1 ? 1 : output, task, error));
    }
    return phl_ranks_agree(&design->ranks, ok, error);
}

void phl_tasks_free(phl_tasks *tasks) {
    for (int64_t output = 0; output < tasks->count; output++) {
        free(tasks->items[output].targets);
    }
    free(tasks->items);
}

phl_penalty phl_task_penalty(const phl_task *task, double lambda) {
    return (phl_penalty){lambda * task->objective.l1_ratio,
                         lambda * (1 - task->objective.l1_ratio)};
}

double phl_task_loss(const phl_task *task, int64_t first, int64_t count, const double *decisions,
                     double *residuals, double *curvatures) {
    phl_loss_rows rows = {count,
                          task->targets + first,
                          task->design->training.weights + first,
                          decisions,
                          residuals,
                          curvatures};
    return phl_weighted_loss(task->objective.loss, task->design->simd, &rows);
}
