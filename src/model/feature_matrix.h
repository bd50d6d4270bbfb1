/* A feature matrix, in memory or behind a function that reads parts of it. */
#pragma once

#include <stdint.h>
#include <string.h>

#include "base/error.h"

/* Rows and columns of a matrix. Of a vector, only the rows count. */
typedef struct phl_window {
    int64_t first_row, row_count, first_column, column_count;
} phl_window;

typedef struct phl_feature_matrix {
    const char *name; /* for messages */
    int64_t row_count, column_count;
    const double *values; /* row after row, where there is no `read` */
    bool (*read)(const char *name, phl_window window, double *values, phl_error *error);
} phl_feature_matrix;

static inline bool phl_read_features(const phl_feature_matrix *matrix, phl_window window,
                                     double *values, phl_error *error) {
    for (int64_t i = 0; matrix->values != NULL && i < window.row_count; i++) {
        memcpy(values + i * window.column_count,
               matrix->values + (window.first_row + i) * matrix->column_count + window.first_column,
               window.column_count * sizeof *values);
    }
    return matrix->read == NULL || matrix->read(matrix->name, window, values, error);
}
