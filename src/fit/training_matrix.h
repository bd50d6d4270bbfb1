/* The training samples' selected cells, split over the ranks along the longer side. With at least
 * as many samples as stored cells, each rank reads only its own rows, and reads those that it does
 * not hold again for every product. */
#pragma once

#include "fit/process_groups.h"
#include "fit/shared_reader.h"
#include "learn/decomposition/split_matrix.h"

/* It must stay where it is. */
typedef struct phl_training_matrix {
    phl_split_matrix split;
    bool is_transposed; /* its rows are cells, since those outnumber the samples */
    phl_cell_selection selection;

    const phl_problem *problem;
    bool nonnegative;
    double *values; /* the rows that are held */
    double *means;  /* of this rank's cells, once they have been taken from the rows */
    double *stripe; /* the rows that were read last */
    phl_row_source source;
} phl_training_matrix;

/* Collective. Selects the cells and reads this rank's share. With `nonnegative`, a negative feature
 * is an error. The caller frees `matrix`, even after a failure. */
bool phl_read_training_matrix(phl_resources resources, const phl_problem *problem, bool nonnegative,
                              phl_training_matrix *matrix, phl_error *error);
void phl_training_matrix_free(phl_training_matrix *matrix);

/* Collective. Takes each cell's mean over the samples from it. */
bool phl_centre_cells(phl_training_matrix *matrix, phl_error *error);

/* Collective. */
bool phl_sum_squares(const phl_training_matrix *matrix, double *squares, phl_error *error);

/* Collective. Fills the zeroed `products`, samples × `count`, with those of every sample's selected
 * cells, not centred, and each of `vectors`. The test samples are read for this. */
bool phl_multiply_samples(const phl_training_matrix *matrix, int64_t count, const double *vectors,
                          double *products, phl_error *error);
