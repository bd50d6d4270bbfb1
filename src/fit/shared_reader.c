#include "fit/shared_reader.h"

#include "fit/stripe.h"
#include "runtime/stop.h"

/* A stripe is this part of a rank's rows or of its memory. That keeps both the buffers and the
 * number of messages small. */
enum { STRIPES_A_RANK = 32, LEAST_STRIPE_VALUES = 1 << 18 };

/* Values, and where they lie in the matrix. */
typedef struct block {
    phl_window window;
    double *values;
} block;

static int64_t size_of(phl_window window) {
    return window.row_count * window.column_count;
}

static phl_window intersect(phl_window a, phl_window b) {
    int64_t row = PHL_MAX(a.first_row, b.first_row);
    int64_t column = PHL_MAX(a.first_column, b.first_column);
    int64_t rows = PHL_MIN(a.first_row + a.row_count, b.first_row + b.row_count) - row;
    int64_t columns =
        PHL_MIN(a.first_column + a.column_count, b.first_column + b.column_count) - column;
    return rows > 0 && columns > 0 ? (phl_window){row, rows, column, columns} : (phl_window){0};
}

static int64_t offset_in(phl_window whole, phl_window piece, int64_t row) {
    return (piece.first_row + row - whole.first_row) * whole.column_count + piece.first_column -
           whole.first_column;
}

/* A piece as a matrix of its own, in `room` unless it is one already. */
static const double *cut_out(block whole, phl_window piece, double *room) {
    if (piece.row_count > 0 && piece.column_count == whole.window.column_count) {
        return whole.values + offset_in(whole.window, piece, 0);
    }
    for (int64_t i = 0; i < piece.row_count; i++) {
        phl_copy(room + i * piece.column_count, whole.values + offset_in(whole.window, piece, i),
                 piece.column_count);
    }
    return room;
}

static bool paste(void *context, phl_window piece, const double *values, phl_error *error) {
    (void)error;
    const block *whole = context;
    for (int64_t i = 0; i < piece.row_count; i++) {
        phl_copy(whole->values + offset_in(whole->window, piece, i),
                 values + i * piece.column_count, piece.column_count);
    }
    return true;
}

/* Collective. Each rank sends every other what that wants of its block. */
static bool redistribute(const phl_comm *comm, block own, phl_window wanted, phl_window_sink *sink,
                         void *context, phl_error *error) {
    struct {
        phl_window has, wants;
    } *ranks = NULL;
    if (!PHL_NEW_ZEROED(ranks, comm->size, error)) {
        return false;
    }
    ranks[comm->rank].has = own.window;
    ranks[comm->rank].wants = wanted;
    bool ready = PHL_ALLREDUCE_DISJOINT(comm, ranks, comm->size, error);
    int64_t most = 0;
    for (int rank = 0; ready && rank < comm->size; rank++) {
        most = PHL_MAX(most, size_of(intersect(own.window, ranks[rank].wants)));
        most = PHL_MAX(most, size_of(intersect(ranks[rank].has, wanted)));
    }
    double *room = NULL;
    ready = ready && PHL_NEW(room, 2 * most, error) && phl_comm_barrier(comm, true, error);
    /* A rank whose sink has failed goes on with its messages, since the others wait for them. */
    bool ok = ready;
    for (int distance = 0; ready && distance < comm->size; distance++) {
        phl_window sent = intersect(own.window, ranks[(comm->rank + distance) % comm->size].wants);
        phl_window received =
            intersect(ranks[(comm->rank + comm->size - distance) % comm->size].has, wanted);
        const double *values = cut_out(own, sent, room);
        if (distance > 0) {
            comm->transport->shift(comm, distance, values, size_of(sent), room + most,
                                   size_of(received));
            values = room + most;
        }
        ok = ok && (size_of(received) == 0 || sink(context, received, values, error));
    }
    free(room);
    free(ranks);
    return ok;
}

static int64_t count_rounds(const phl_shared_reader *reader) {
    int64_t rows = reader->height * reader->comm->size;
    return (reader->problem->matrix.row_count + rows - 1) / rows;
}

/* The rows of a round, in this rank's share of the stored cells. */
static phl_window own_columns(const phl_shared_reader *reader, int64_t round) {
    const phl_comm *comm = reader->comm;
    const phl_feature_matrix *matrix = &reader->problem->matrix;
    int64_t height = reader->height * comm->size;
    phl_range rows = phl_range_from(round * height, height, matrix->row_count);
    phl_range cells = phl_even_range(matrix->column_count, comm->rank, comm->size);
    return (phl_window){rows.first, phl_range_length(rows), cells.first, phl_range_length(cells)};
}

static bool read_stripe(const phl_shared_reader *reader, int64_t round, block *stripe,
                        phl_error *error) {
    const phl_feature_matrix *matrix = &reader->problem->matrix;
    int64_t turn = round * reader->comm->size + reader->comm->rank;
    phl_range rows = phl_range_from(turn * reader->height, reader->height, matrix->row_count);
    stripe->window = (phl_window){rows.first, phl_range_length(rows), 0, matrix->column_count};
    return phl_may_continue(0, error) &&
           (size_of(stripe->window) == 0 ||
            phl_read_finite(matrix, stripe->window, stripe->values, error));
}

/* Each rank takes some of the cells, and sums each over the rows in order. */
static bool measure_cells(phl_shared_reader *reader, int64_t memory, phl_cell_moments *moments,
                          phl_error *error) {
    const phl_comm *comm = reader->comm;
    const phl_feature_matrix *matrix = &reader->problem->matrix;
    phl_window first = own_columns(reader, 0);
    int64_t widest = (matrix->column_count + comm->size - 1) / comm->size;
    bool holds = matrix->row_count * widest <= memory / 2 / (int64_t)sizeof(double);
    block stripe = {0};
    double *kept = NULL;
    bool ok =
        PHL_NEW(kept, (holds ? matrix->row_count : first.row_count) * first.column_count, error) &&
        (comm->size == 1 || PHL_NEW(stripe.values, reader->height * matrix->column_count, error));
    for (int64_t round = 0; ok && round < count_rounds(reader); round++) {
        block columns = {own_columns(reader, round), kept + (holds ? round * size_of(first) : 0)};
        ok = comm->size == 1
                 ? read_stripe(reader, round, &columns, error)
                 : read_stripe(reader, round, &stripe, error) &&
                       redistribute(comm, stripe, columns.window, paste, &columns, error);
        if (ok) {
            phl_cell_moments_add(moments, reader->problem, columns.window, columns.values);
        }
    }
    free(stripe.values);
    if (holds) {
        reader->held = kept;
    } else {
        free(kept);
    }
    return ok && phl_merge_moments_of_columns(comm, moments, error);
}

bool phl_shared_reader_open(const phl_comm *comm, int64_t memory, const phl_problem *problem,
                            phl_shared_reader *reader, phl_cell_selection *selection,
                            phl_error *error) {
    int64_t width = PHL_MAX(problem->matrix.column_count, 1);
    int64_t rows = (problem->matrix.row_count + comm->size - 1) / comm->size;
    int64_t values = PHL_MIN(rows * width, memory / (int64_t)sizeof(double)) / STRIPES_A_RANK;
    int64_t height = PHL_MAX(values, LEAST_STRIPE_VALUES) / width + 1;
    *reader = (phl_shared_reader){comm, problem, PHL_MIN(height, rows), NULL};
    *selection = (phl_cell_selection){0};
    phl_cell_moments moments;
    bool ok = phl_cell_moments_create(problem, &moments, error) &&
              (moments.cell_count == 0 || measure_cells(reader, memory, &moments, error)) &&
              phl_select_by_moments(problem, &moments, selection, error);
    phl_cell_moments_free(&moments);
    return ok;
}

void phl_shared_reader_free(phl_shared_reader *reader) {
    free(reader->held);
    reader->held = NULL;
}

/* Returns the rest of the held values to the system. */
static void shrink(phl_shared_reader *reader, int64_t count) {
    double *smaller = realloc(reader->held, PHL_MAX(count, 1) * sizeof *smaller);
    reader->held = smaller != NULL ? smaller : reader->held;
}

bool phl_deliver_window(phl_shared_reader *reader, const phl_cell_selection *selection,
                        phl_window wanted, phl_window_sink *sink, void *context, phl_error *error) {
    int64_t rounds = count_rounds(reader);
    bool holds = reader->held != NULL;
    double *stripe = NULL;
    bool ok =
        holds || PHL_NEW(stripe, reader->height * reader->problem->matrix.column_count, error);
    for (int64_t turn = 0; ok && turn < rounds; turn++) {
        /* The held rows go from the last, so that they make way for those that arrive. */
        block own = {own_columns(reader, rounds - 1 - turn), stripe};
        int64_t earlier = own.window.first_row * own.window.column_count;
        own.values = holds ? reader->held + earlier : stripe;
        ok = holds || read_stripe(reader, turn, &own, error);
        if (ok) {
            own.window = phl_select_window(selection, own.window, own.values, own.values);
            ok = redistribute(reader->comm, own, wanted, sink, context, error);
        }
        if (holds) {
            shrink(reader, earlier);
        }
    }
    free(stripe);
    phl_shared_reader_free(reader);
    return ok;
}

bool phl_deliver_columns(phl_shared_reader *reader, const phl_cell_selection *selection,
                         phl_range places, double **values, phl_error *error) {
    const phl_feature_matrix *matrix = &reader->problem->matrix;
    block share = {{0, matrix->row_count, places.first, phl_range_length(places)}, NULL};
    if (reader->comm->size == 1 && reader->held != NULL &&
        phl_range_length(places) == selection->count) {
        phl_keep_selected(selection, matrix->row_count, matrix->column_count, reader->held,
                          reader->held);
        shrink(reader, size_of(share.window));
        *values = reader->held;
        reader->held = NULL;
        return true;
    }
    bool ok = PHL_NEW(share.values, size_of(share.window), error) &&
              phl_deliver_window(reader, selection, share.window, paste, &share, error);
    *values = share.values;
    return ok;
}
