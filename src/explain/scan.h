/* Predictions and residuals over the scans of a sweep. */
#pragma once

#include "base/sort.h"
#include "explain/subject.h"

/* The blocks of one scan: each entry's `item` is a row of the cohort. */
typedef struct phl_scan_blocks {
    const phl_keyed *blocks;
    int64_t count;
} phl_scan_blocks;

/* The target minus the prediction; for classes, 1 where they differ and otherwise 0. */
static inline double phl_residual(const phl_subject *subject, int64_t row) {
    double difference = subject->cohort.targets[row] - subject->cohort.predictions[row];
    return subject->class_count == 0 ? difference : difference != 0;
}
