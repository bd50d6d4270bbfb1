/* Applies a model to new samples. */
#pragma once

#include "model/model.h"
#include "study/catalogue/catalogue.h"

/* Collective. Writes a CSV table from rank 0 to settings->output, or to standard output. Bad
 * samples have no row, and are a failure unless `skip_bad` is set and some sample is good. */
bool phl_predict(const phl_comm *comm, const phl_model *model, const phl_settings *settings,
                 int input_count, char *const *inputs, phl_error *error);
