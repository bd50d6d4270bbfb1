/* A result folder's model, with the features and the inputs that it was fitted on. */
#pragma once

#include "explain/explanation.h"
#include "store/feature_file.h"
#include "store/model_file.h"
#include "study/config/views.h"
#include "study/study.h"

typedef struct phl_explain_context {
    phl_study *study;
    char *model_path, *features_path;
    phl_model model;
    phl_settings settings;  /* the model's own */
    phl_views views;        /* zeroed for features made elsewhere */
    int64_t *sample_of_row; /* in the configuration's catalogue */
    phl_explanation explanation;
    bool used_mismatched_rows; /* of features.h5, which may be damaged */
} phl_explain_context;

/* Collective. Refuses a model whose features or inputs have changed. Close it even after a failure.
 */
bool phl_explain_context_open(phl_study *study, phl_explain_context *context, phl_error *error);
void phl_explain_context_close(phl_explain_context *context);

/* A sample's row in the model, or an error that says why it has none. */
bool phl_find_sample_row(const phl_explain_context *context, const char *id, int64_t *row,
                         phl_error *error);
