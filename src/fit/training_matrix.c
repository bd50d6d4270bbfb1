#include "fit/training_matrix.h"

#include <inttypes.h>
#include <math.h>

#include "base/number_format.h"
#include "base/sort.h"
#include "fit/stripe.h"
#include "runtime/log.h"
#include "runtime/stop.h"

enum { VALUES_AT_ONCE = 1 << 19, FEWEST_ROWS = 16 };

/* Bytes of a tall matrix that a rank holds at most, however much memory it has. */
static const int64_t MOST_HELD = 1000000000;

/* Copies a sample's values at some places of the selection, `step` apart. */
static bool store_sample(const phl_training_matrix *matrix, int64_t row, phl_range places,
                         const double *values, double *stored, int64_t step, phl_error *error) {
    const phl_cell_selection *selection = &matrix->selection;
    for (int64_t j = 0; j < phl_range_length(places); j++) {
        if (matrix->nonnegative && values[j] < 0) {
            return PHL_FAIL(
                error, PHL_BAD_INPUT,
                "%s: nmf takes no negative features, but /features holds %s in row "
                "%" PRId64 ", column %" PRId64 "; pca takes any",
                matrix->problem->matrix.name,
                phl_format_number(values[j] / selection->factors[places.first + j]).text, row,
                selection->cells[places.first + j]);
        }
        stored[j * step] = fabs(values[j]) < PHL_NEGLIGIBLE_ENTRY ? 0 : values[j];
    }
    return true;
}

static void lay_out(const phl_comm *comm, phl_training_matrix *matrix) {
    phl_ranks ranks = {.comm = *comm};
    int64_t samples = matrix->problem->folds.training.count;
    int64_t rows = PHL_MAX(samples, matrix->selection.count);
    int64_t columns = PHL_MIN(samples, matrix->selection.count);
    phl_range own = phl_ranks_part(&ranks, rows);
    matrix->split = (phl_split_matrix){.ranks = ranks,
                                       .row_count = rows,
                                       .column_count = columns,
                                       .first_own = own.first,
                                       .own_count = phl_range_length(own)};
    matrix->is_transposed = samples < matrix->selection.count;
    if (comm->size > 1) {
        phl_note("layout: %d ranks, with the %s split (%s a rank)", comm->size,
                 matrix->is_transposed ? "cells" : "samples",
                 phl_format_bytes(sizeof(double) * (double)(phl_range_length(own) * columns)).text);
    }
}

static bool store_piece(void *context, phl_window piece, const double *values, phl_error *error) {
    const phl_training_matrix *matrix = context;
    const phl_split_matrix *split = &matrix->split;
    phl_row_list training = matrix->problem->folds.training;
    phl_range places = {piece.first_column, piece.first_column + piece.column_count};
    int64_t columns = split->column_count;
    int64_t end = phl_count_below(training.rows, training.count, piece.first_row + piece.row_count);
    bool ok = true;
    for (int64_t sample = phl_count_below(training.rows, training.count, piece.first_row);
         ok && sample < end; sample++) {
        int64_t row = training.rows[sample];
        int64_t first = matrix->is_transposed
                            ? (places.first - split->first_own) * columns + sample
                            : (sample - split->first_own) * columns + places.first;
        ok =
            store_sample(matrix, row, places, values + (row - piece.first_row) * piece.column_count,
                         matrix->values + first, matrix->is_transposed ? columns : 1, error);
    }
    return ok;
}

static phl_window own_window(const phl_training_matrix *matrix) {
    const phl_split_matrix *split = &matrix->split;
    if (matrix->is_transposed) {
        return (phl_window){0, matrix->problem->table.count, split->first_own, split->own_count};
    }
    const int64_t *rows = matrix->problem->folds.training.rows + split->first_own;
    int64_t height = split->own_count > 0 ? rows[split->own_count - 1] + 1 - rows[0] : 0;
    return (phl_window){rows[0], height, 0, split->column_count};
}

static bool read_wide(phl_resources resources, phl_training_matrix *matrix, phl_error *error) {
    phl_split_matrix *split = &matrix->split;
    phl_shared_reader reader;
    bool ok = phl_shared_reader_open(resources.comm, resources.memory, matrix->problem, &reader,
                                     &matrix->selection, error);
    if (ok) {
        lay_out(resources.comm, matrix);
        split->held_count = split->own_count;
        double bytes = sizeof(double) * (double)split->own_count * (double)split->column_count;
        ok = bytes <= (double)resources.memory ||
             PHL_FAIL(error, PHL_NO_MEMORY,
                      "%s: a rank's share of the matrix takes %s, but it may use only %s; use "
                      "more ranks, or fewer cells",
                      matrix->problem->matrix.name, phl_format_bytes(bytes).text,
                      phl_format_bytes((double)resources.memory).text);
    }
    ok = ok && PHL_NEW(matrix->values, split->own_count * split->column_count, error) &&
         phl_deliver_window(&reader, &matrix->selection, own_window(matrix), store_piece, matrix,
                            error);
    phl_shared_reader_free(&reader);
    return ok;
}

static int64_t stripe_height(const phl_problem *problem) {
    return PHL_MAX(VALUES_AT_ONCE / PHL_MAX(problem->matrix.column_count, 1), FEWEST_ROWS);
}

static bool read_stripe(const phl_problem *problem, phl_rows wanted, double *values,
                        phl_row_stripe *stripe, phl_error *error) {
    return phl_may_continue(0, error) &&
           phl_read_stripe(&problem->matrix, wanted, stripe_height(problem), values, stripe, error);
}

/* Turns a sample's stored cells into a row of the matrix, which may overlap them from below. */
static bool convert(const phl_training_matrix *matrix, int64_t row, const double *stored,
                    double *converted, phl_error *error) {
    int64_t cells = matrix->selection.count;
    phl_keep_selected(&matrix->selection, 1, matrix->problem->matrix.column_count, stored,
                      converted);
    bool ok = store_sample(matrix, row, (phl_range){0, cells}, converted, converted, 1, error);
    if (matrix->means != NULL) {
        phl_add_scaled(converted, -1, matrix->means, cells);
    }
    return ok;
}

static bool read_again(void *context, phl_stripe *stripe, phl_error *error) {
    const phl_training_matrix *matrix = context;
    const phl_problem *problem = matrix->problem;
    const phl_split_matrix *split = &matrix->split;
    const int64_t *rows = problem->folds.training.rows + split->first_own + stripe->rows.first;
    phl_row_stripe stored = {0};
    bool ok = read_stripe(problem, (phl_rows){phl_range_length(stripe->rows), rows}, matrix->stripe,
                          &stored, error);
    for (int64_t i = 0; ok && i < stored.rows.count; i++) {
        ok = convert(matrix, rows[i], phl_stripe_row(stored, rows[i]),
                     matrix->stripe + i * split->column_count, error);
    }
    *stripe =
        (phl_stripe){{stripe->rows.first, stripe->rows.first + stored.rows.count}, matrix->stripe};
    return ok;
}

/* Keeps the stored cells of the first `held` of this rank's samples. The others are read only for
 * the moments. */
static bool measure_own_rows(phl_training_matrix *matrix, phl_range own, int64_t held,
                             phl_cell_moments *moments, phl_error *error) {
    const phl_problem *problem = matrix->problem;
    const int64_t *rows = problem->folds.training.rows + own.first;
    int64_t width = problem->matrix.column_count;
    int64_t end = moments->cell_count > 0 ? phl_range_length(own) : held;
    phl_row_stripe stripe;
    for (int64_t first = 0; first < end; first += stripe.rows.count) {
        if (!read_stripe(problem, (phl_rows){end - first, rows + first}, matrix->stripe, &stripe,
                         error)) {
            return false;
        }
        for (int64_t i = first; i < PHL_MIN(first + stripe.rows.count, held); i++) {
            phl_copy(matrix->values + i * width, phl_stripe_row(stripe, rows[i]), width);
        }
        phl_cell_moments_add(moments, problem, stripe.window, stripe.values);
    }
    return true;
}

static bool read_tall(phl_resources resources, phl_training_matrix *matrix, phl_error *error) {
    const phl_problem *problem = matrix->problem;
    const phl_comm *comm = resources.comm;
    int64_t width = problem->matrix.column_count;
    phl_range own = phl_even_range(problem->folds.training.count, comm->rank, comm->size);
    int64_t room = phl_splits_rows(problem) ? PHL_MIN(resources.memory / 2, MOST_HELD)
                                            : resources.memory / 4 * 3;
    int64_t held =
        PHL_MIN(phl_range_length(own), room / (int64_t)sizeof(double) / PHL_MAX(width, 1));
    phl_cell_moments moments;
    bool ok = phl_cell_moments_create(problem, &moments, error) &&
              PHL_NEW(matrix->stripe, stripe_height(problem) * width, error) &&
              PHL_NEW(matrix->values, held * width, error) &&
              measure_own_rows(matrix, own, held, &moments, error) &&
              phl_select_cells_of_rows(comm, problem, &moments, &matrix->selection, error);
    phl_cell_moments_free(&moments);
    if (!ok) {
        return false;
    }
    lay_out(comm, matrix);
    matrix->split.held_count = held;
    if (held < phl_range_length(own)) {
        phl_note("a rank holds %" PRId64 " of its %" PRId64
                 " samples, and reads the others in every iteration",
                 held, phl_range_length(own));
    }
    for (int64_t i = 0; ok && i < held; i++) {
        ok =
            convert(matrix, problem->folds.training.rows[own.first + i], matrix->values + i * width,
                    matrix->values + i * matrix->selection.count, error);
    }
    return ok;
}

bool phl_read_training_matrix(phl_resources resources, const phl_problem *problem, bool nonnegative,
                              phl_training_matrix *matrix, phl_error *error) {
    *matrix = (phl_training_matrix){.problem = problem,
                                    .nonnegative = nonnegative,
                                    .source = {.read = read_again, .context = matrix}};
    bool is_wide = problem->folds.training.count < problem->matrix.column_count;
    bool ok = (is_wide ? read_wide : read_tall)(resources, matrix, error);
    matrix->split.values = matrix->values;
    matrix->split.source = &matrix->source;
    return ok;
}

void phl_training_matrix_free(phl_training_matrix *matrix) {
    phl_cell_selection_free(&matrix->selection);
    free(matrix->values);
    free(matrix->means);
    free(matrix->stripe);
    *matrix = (phl_training_matrix){0};
}

static void centre_rows(phl_training_matrix *matrix, double *means) {
    int64_t columns = matrix->split.column_count;
    for (int64_t i = 0; i < matrix->split.own_count; i++) {
        double *row = matrix->values + i * columns;
        for (int64_t j = 0; j < columns; j++) {
            means[i] += row[j];
        }
        means[i] /= (double)columns;
        for (int64_t j = 0; j < columns; j++) {
            row[j] -= means[i];
        }
    }
}

static bool centre_columns(phl_training_matrix *matrix, double *means, phl_error *error) {
    const phl_split_matrix *split = &matrix->split;
    int64_t columns = split->column_count;
    for (phl_stripe stripe = {0}; phl_next_stripe(split, &stripe);) {
        for (int64_t i = 0; i < phl_range_length(stripe.rows); i++) {
            phl_add_scaled(means, 1, stripe.values + i * columns, columns);
        }
    }
    bool ok = phl_split_was_read(split, error) &&
              phl_comm_allreduce(&split->ranks.comm, means, columns, PHL_SUM_DOUBLES, error);
    phl_rescale(means, 1 / (double)split->row_count, columns);
    for (int64_t i = 0; ok && i < split->held_count; i++) {
        phl_add_scaled(matrix->values + i * columns, -1, means, columns);
    }
    return ok;
}

bool phl_centre_cells(phl_training_matrix *matrix, phl_error *error) {
    const phl_split_matrix *split = &matrix->split;
    double *means = NULL;
    bool ok = PHL_NEW_ZEROED(means, matrix->is_transposed ? split->own_count : split->column_count,
                             error);
    if (ok && matrix->is_transposed) {
        centre_rows(matrix, means);
    } else if (ok) {
        ok = centre_columns(matrix, means, error);
    }
    matrix->means = means;
    return ok;
}

bool phl_sum_squares(const phl_training_matrix *matrix, double *squares, phl_error *error) {
    const phl_split_matrix *split = &matrix->split;
    int64_t columns = split->column_count;
    *squares = 0;
    for (phl_stripe stripe = {0}; phl_next_stripe(split, &stripe);) {
        for (int64_t i = 0; i < phl_range_length(stripe.rows); i++) {
            *squares +=
                phl_inner(stripe.values + i * columns, stripe.values + i * columns, columns);
        }
    }
    return phl_split_was_read(split, error) &&
           phl_comm_allreduce(&split->ranks.comm, squares, 1, PHL_SUM_DOUBLES, error);
}

/* Of a transposed matrix, these are the terms of this rank's cells. */
static bool multiply_training(const phl_training_matrix *matrix, int64_t count,
                              const double *vectors, double *products, phl_error *error) {
    const phl_split_matrix *split = &matrix->split;
    bool by_cells = matrix->is_transposed;
    int64_t samples = by_cells ? split->column_count : split->own_count;
    const int64_t *rows = matrix->problem->folds.training.rows + (by_cells ? 0 : split->first_own);
    phl_range places = by_cells ? phl_ranks_part(&split->ranks, split->row_count)
                                : (phl_range){0, split->column_count};
    int64_t width = phl_range_length(places);
    double *own = NULL;
    if (!PHL_NEW(own, count * (width + samples), error)) {
        return false;
    }
    double *terms = own + count * width;
    for (int64_t i = 0; i < count; i++) {
        phl_copy(own + i * width, vectors + i * matrix->selection.count + places.first, width);
    }
    if (by_cells) {
        phl_combine(samples, count, width, 1, own, split->values, 0, terms);
    } else {
        phl_split_multiply(split, count, own, terms);
    }
    bool ok = phl_split_was_read(split, error);
    for (int64_t i = 0; ok && i < count; i++) {
        double of_means =
            matrix->means != NULL ? phl_inner(matrix->means, own + i * width, width) : 0;
        for (int64_t sample = 0; sample < samples; sample++) {
            products[rows[sample] * count + i] = terms[i * samples + sample] + of_means;
        }
    }
    free(own);
    return ok;
}

static bool multiply_others(const phl_training_matrix *matrix, int64_t count, const double *vectors,
                            double *products, phl_error *error) {
    const phl_problem *problem = matrix->problem;
    int64_t width = problem->matrix.column_count;
    phl_row_list others = {0};
    double *values = NULL;
    bool ok = PHL_NEW(others.rows, problem->table.count - problem->folds.training.count, error) &&
              PHL_NEW(values, stripe_height(problem) * width, error);
    for (int64_t row = 0; ok && row < problem->table.count; row++) {
        if (problem->table.split[row] != PHL_TRAIN) {
            others.rows[others.count++] = row;
        }
    }
    phl_range own = phl_ranks_part(&matrix->split.ranks, others.count);
    phl_row_stripe stripe = {0};
    for (int64_t first = own.first; ok && first < own.end; first += stripe.rows.count) {
        const int64_t *rows = others.rows + first;
        ok = read_stripe(problem, (phl_rows){own.end - first, rows}, values, &stripe, error);
        for (int64_t i = 0; ok && i < stripe.rows.count; i++) {
            double *row = phl_stripe_row(stripe, rows[i]);
            phl_keep_selected(&matrix->selection, 1, width, row, row);
            phl_inner_products(matrix->selection.count, 1, row, count, vectors,
                               products + rows[i] * count);
        }
    }
    free(values);
    free(others.rows);
    return ok;
}

bool phl_multiply_samples(const phl_training_matrix *matrix, int64_t count, const double *vectors,
                          double *products, phl_error *error) {
    return multiply_training(matrix, count, vectors, products, error) &&
           multiply_others(matrix, count, vectors, products, error) &&
           phl_comm_allreduce(&matrix->split.ranks.comm, products,
                              matrix->problem->table.count * count, PHL_SUM_DOUBLES, error);
}
