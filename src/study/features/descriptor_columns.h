/* The built-in descriptors as columns: those of the baseline, and those that a word among the
 * `covariates` stands for. A column is named as in minkowski.surface, pores.minkowski.euler,
 * composition.C or composition.fraction.C. */
#pragma once

#include "study/loading/descriptors.h"
#include "study/relations/row_samples.h"

/* Makes a word a built-in even where the sheet or a sample has a value of that name. */
#define PHL_BUILT_IN_PREFIX "built-in:"

/* The built-in that the word would name, or -1. */
int phl_find_built_in(const char *word);

/* The same, but -1 where a column of the sheet or a property of any sample takes its place. */
int phl_covariate_built_in(const phl_diagram_set *set, const char *word);

typedef struct phl_descriptor_column {
    int view;
    int descriptor;      /* a phl_descriptor, unless it has a species */
    const char *species; /* borrowed */
    bool is_fraction;
} phl_descriptor_column;

/* Starts zeroed. The caller frees `items`. */
typedef struct phl_descriptor_columns {
    int64_t count, capacity;
    phl_descriptor_column *items;
} phl_descriptor_columns;

/* Those of a built-in as a covariate. Fails where the samples have none of them. */
bool phl_list_covariate_columns(const phl_row_samples *rows, phl_built_in built_in,
                                phl_descriptor_columns *columns, phl_error *error);

/* Sets the names, and the values at `stride` from one row to the next. */
bool phl_place_descriptors(const phl_row_samples *rows, const phl_descriptor_columns *columns,
                           char **names, double *values, int stride, phl_error *error);

/* Sets the table's descriptors: all that apply to the samples and differ among them. */
bool phl_fill_descriptors(const phl_row_samples *rows, phl_error *error);

/* Whether `name` is that of a column of this built-in. The column then borrows from it. */
bool phl_parse_descriptor_column(const phl_views *views, phl_built_in built_in, const char *name,
                                 phl_descriptor_column *column);

/* From a sample's descriptors in the column's view. NaN where it has no such value. */
double phl_descriptor_value(const phl_descriptor_column *column, phl_descriptors descriptors);
