/* The CSV tables of a model. Write errors stick to the stream. */
#pragma once

#include <stdio.h>

#include "model/model.h"

typedef void phl_table_writer(FILE *stream, const phl_model *model);

/* Whether the file holds just what `write` writes, rather than a table of another run. */
bool phl_table_is_current(const char *path, phl_table_writer *write, const phl_model *model);

void phl_write_predictions(FILE *stream, const phl_model *model);
void phl_write_out_of_fold(FILE *stream, const phl_model *model);

/* Without a search, the model is the only point. */
void phl_write_grid_table(FILE *stream, const phl_model *model);

/* The fields ",prediction,decision". Of more than two classes, the decision is the winner's. */
void phl_write_prediction(FILE *stream, const phl_model *model, const double *decisions);
