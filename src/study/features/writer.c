#include "study/features/writer.h"

#include <math.h>
#include <omp.h>

#include "base/diagram.h"
#include "base/first_failure.h"
#include "base/output_file.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "store/diagram_group.h"
#include "study/features/row_sum.h"

/* An empty diagram's row costs about as much as so many pairs. */
enum { BATCH_BYTES = 4 << 20, BASE_COST_IN_PAIRS = 16 };

/* Rank 0's share stands for all, which are as costly. */
typedef struct share_progress {
    phl_progress shown;
    int64_t cost, done; /* in pairs */
} share_progress;

typedef struct writer {
    const phl_diagram_set *set;
    const phl_feature_contents *contents;
    int64_t row_count, cell_count;
    int view_count, threads;
    bool with_diagrams;
    int64_t **offsets; /* views × PHL_MAX_DEGREES: row_count + 1 of them, or NULL if not stored */
    int64_t *pairs_before;  /* each row, and the end, in all views */
    phl_coverage *coverage; /* views × PHL_MAX_DEGREES */
    char *partial_path;
    phl_shared_file *file;
    share_progress *progress;
    phl_row_addresses row_addresses;
    phl_pair_addresses *pair_addresses; /* views × PHL_MAX_DEGREES */
} writer;

static const int64_t *offsets_of(const writer *state, int view, int degree) {
    return state->offsets[view * PHL_MAX_DEGREES + degree];
}

static bool count_offsets(writer *state, phl_error *error) {
    bool ok = PHL_NEW_ZEROED(state->offsets, state->view_count * PHL_MAX_DEGREES, error) &&
              PHL_NEW_ZEROED(state->pairs_before, state->row_count + 1, error);
    for (int i = 0; ok && i < state->view_count * PHL_MAX_DEGREES; i++) {
        int view = i / PHL_MAX_DEGREES;
        int degree = i % PHL_MAX_DEGREES;
        if (!phl_has_degree(state->contents->stored_degrees[view], degree)) {
            continue;
        }
        const phl_view_diagrams *diagrams = &state->set->of_view[view];
        ok = PHL_NEW_ZEROED(state->offsets[i], state->row_count + 1, error);
        for (int64_t row = 0, total = 0; ok && row < state->row_count; row++) {
            int64_t sample = state->contents->sample_of_row[row];
            total += diagrams->pair_counts[sample * diagrams->degree_count + degree];
            state->offsets[i][row + 1] = total;
            state->pairs_before[row + 1] += total;
        }
    }
    return ok;
}

static int64_t cost_before(const writer *state, int64_t row) {
    return state->pairs_before[row] + BASE_COST_IN_PAIRS * row;
}

static void show_progress(const writer *state, int64_t done) {
    state->progress->done = done;
    double fraction = fmin((double)done / (double)state->progress->cost, 1);
    phl_progress_update(&state->progress->shown, (int64_t)(fraction * (double)state->row_count),
                        fraction);
}

/* Shares of equal cost. */
static int64_t first_row_of(const writer *state, int rank, int ranks) {
    int64_t start = phl_share_start(cost_before(state, state->row_count), rank, ranks);
    int64_t row = 0;
    while (cost_before(state, row) < start) {
        row++;
    }
    return row;
}

/* Only rank 0 uses HDF5, to lay the file out. */
static bool write_skeleton(writer *state, const char *path, phl_error *error) {
    const phl_feature_header *header = &state->contents->header;
    phl_hdf5 file;
    phl_hdf5_create(&file, path, state->partial_path, header->settings);
    phl_hdf5_set_digest(&file, "digest", header->digest);
    phl_hdf5_set_digest(&file, "inputs_digest", header->inputs_digest);
    phl_sample_table_write(&file, &header->table);
    phl_layout_write(&file, &header->layout);
    phl_rows_reserve(&file, state->row_count, state->cell_count, &state->row_addresses);
    for (int view = 0; state->with_diagrams && view < state->view_count; view++) {
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            if (offsets_of(state, view, degree) != NULL) {
                phl_diagrams_reserve(&file, &header->layout, view, degree,
                                     state->set->of_view[view].has_points, state->row_count,
                                     offsets_of(state, view, degree),
                                     &state->pair_addresses[view * PHL_MAX_DEGREES + degree]);
            }
        }
        if (!phl_owns_diagrams(&state->set->views, view)) {
            phl_diagrams_share(&file, &header->layout, view, state->set->views.items[view].first);
        }
    }
    return phl_hdf5_close(&file, true, error);
}

static bool lay_out(writer *state, const char *path, phl_error *error) {
    const phl_comm *comm = state->set->study->comm;
    int64_t count = (int64_t)state->view_count * PHL_MAX_DEGREES;
    return PHL_NEW_ZEROED(state->pair_addresses, count, error) &&
           (comm->rank != 0 || write_skeleton(state, path, error)) &&
           phl_comm_broadcast(comm, &state->row_addresses, sizeof state->row_addresses, error) &&
           phl_comm_broadcast(comm, state->pair_addresses,
                              count * (int64_t)sizeof *state->pair_addresses, error);
}

/* Rows that are made, and then written, together. */
typedef struct batch {
    int64_t first, count, capacity;
    /* views × capacity. A diagram of several chunks is written as it is read, and leaves its
     * table zeroed. */
    phl_pair_table *pairs;
    phl_row_sum *sums; /* capacity × views */
    double *rows;
} batch;

static int64_t most_rows_in_batch(const writer *state) {
    int64_t row_bytes = state->cell_count * (int64_t)sizeof(double) +
                        state->view_count * (int64_t)(sizeof(phl_row_sum) + sizeof(phl_pair_table));
    return PHL_MAX(state->threads, BATCH_BYTES / row_bytes);
}

/* A row for each thread, and more while their pairs are few. */
static int64_t batch_size(const writer *state, int64_t first, int64_t end) {
    int64_t most = PHL_MIN(most_rows_in_batch(state), end - first);
    int64_t most_pairs = BATCH_BYTES / (PHL_NUMBERS_PER_PAIR * sizeof(double));
    int64_t count = PHL_MIN(state->threads, most);
    while (count < most &&
           state->pairs_before[first + count + 1] - state->pairs_before[first] <= most_pairs) {
        count++;
    }
    return count;
}

static void empty_batch(const writer *state, batch *rows) {
    for (; rows->count > 0; rows->count--) {
        for (int view = 0; view < state->view_count; view++) {
            phl_pair_table_free(&rows->pairs[view * rows->capacity + rows->count - 1]);
        }
    }
}

/* Those of consecutive rows, from each degree's pair `skipped` of the first. */
static bool write_pairs(const writer *state, int view, int64_t row, const int64_t *skipped,
                        const phl_pair_table *pairs, int64_t count, phl_error *error) {
    bool ok = true;
#pragma omp critical(feature_file)
    for (int degree = 0; ok && degree < PHL_MAX_DEGREES; degree++) {
        const int64_t *offsets = offsets_of(state, view, degree);
        ok = offsets == NULL ||
             phl_diagrams_write(
                 state->file, &state->pair_addresses[view * PHL_MAX_DEGREES + degree],
                 &state->contents->header.layout, degree,
                 offsets[row] + (skipped != NULL ? skipped[degree] : 0), pairs, count, error);
    }
    return ok;
}

typedef struct diagram_place {
    const writer *state;
    int view;
    int64_t row;
} diagram_place;

static bool pass_chunk(void *context, const phl_pair_chunk *chunk, phl_error *error) {
    const diagram_place *place = context;
    const writer *state = place->state;
#pragma omp critical(feature_rows)
    show_progress(state, state->progress->done + chunk->pairs.total);
    if (!state->with_diagrams) {
        return true;
    }
    bool ok = write_pairs(state, place->view, place->row, chunk->first, &chunk->pairs, 1, error);
    phl_start_writeback(state->partial_path);
    return ok;
}

/* A row has the share of the threads that it has of its batch's pairs. */
static int threads_of_row(const writer *state, const batch *rows, int64_t row) {
    const int64_t *before = state->pairs_before;
    int64_t all = PHL_MAX(before[rows->first + rows->count] - before[rows->first], 1);
    int64_t threads = (state->threads * (before[row + 1] - before[row]) + all / 2) / all;
    return (int)PHL_MAX(threads, 1);
}

/* Draws every view that has the diagrams of `owner`. */
static bool draw_views(const writer *state, const batch *rows, int64_t i, int owner,
                       phl_error *error) {
    const phl_feature_header *header = &state->contents->header;
    const phl_view *views = state->set->views.items;
    int64_t row = rows->first + i;
    phl_row_sum *sums = rows->sums + i * state->view_count;
    int count = 0;
    for (int view = owner; view < state->view_count; view++) {
        if (views[view].first == owner) {
            sums[count++] = (phl_row_sum){.layout = &header->layout,
                                          .view = view,
                                          .divisor = phl_row_divisor(&header->table, row, view),
                                          .row = rows->rows + i * state->cell_count,
                                          .threads = threads_of_row(state, rows, row),
                                          .folder = state->set->study->settings->output};
        }
    }
    phl_recalled_diagram diagram;
    bool ok =
        phl_pairs_of_sample(state->set, owner, state->contents->sample_of_row[row],
                            state->with_diagrams || views[owner].needs_species, &diagram, error);
    bool is_large = phl_chunk_count(&diagram.source) > 1;
    ok = ok && phl_sum_rows(sums, count, &diagram.source, is_large ? pass_chunk : NULL,
                            &(diagram_place){state, owner, row}, error);
    if (is_large) {
        phl_pair_table_free(&diagram.whole);
    }
    rows->pairs[owner * rows->capacity + i] = diagram.whole;
#pragma omp critical(feature_rows)
    for (const phl_row_sum *sum = sums; sum < sums + count; sum++) {
        phl_coverage *coverage = state->coverage + (int64_t)sum->view * PHL_MAX_DEGREES;
        for (int degree = 0; degree < PHL_MAX_DEGREES; degree++) {
            coverage[degree].pairs += sum->coverage[degree].pairs;
            coverage[degree].missed += sum->coverage[degree].missed;
        }
    }
    return ok;
}

static void make_row(const writer *state, const batch *rows, int64_t i,
                     phl_first_failure *failure) {
    phl_error error;
    for (int view = 0; view < state->view_count; view++) {
        if (phl_owns_diagrams(&state->set->views, view) &&
            !draw_views(state, rows, i, view, &error)) {
            phl_note_failure(failure, &error);
            return;
        }
    }
}

static bool write_small_diagrams(const writer *state, const batch *rows, int view,
                                 phl_error *error) {
    const phl_pair_table *pairs = rows->pairs + view * rows->capacity;
    bool ok = true;
    for (int64_t first = 0, end = 0; ok && first < rows->count; first = ++end) {
        while (end < rows->count && pairs[end].numbers != NULL) {
            end++;
        }
        ok = end == first ||
             write_pairs(state, view, rows->first + first, NULL, pairs + first, end - first, error);
    }
    return ok;
}

/* Empties the batch. */
static void write_batch(const writer *state, batch *rows, phl_first_failure *failure) {
    phl_error error;
    bool ok;
#pragma omp critical(feature_file)
    ok = phl_rows_write(state->file, state->row_addresses,
                        (phl_window){rows->first, rows->count, 0, state->cell_count}, rows->rows,
                        &error);
    for (int view = 0; ok && state->with_diagrams && view < state->view_count; view++) {
        ok = write_small_diagrams(state, rows, view, &error);
    }
    if (!ok) {
        phl_note_failure(failure, &error);
    }
    empty_batch(state, rows);
    phl_start_writeback(state->partial_path);
}

/* One thread writes the last batch before it joins the others in making the next. */
static bool write_and_make(const writer *state, batch *last, const batch *next, phl_error *error) {
    phl_first_failure failure = {.error = error};
#pragma omp parallel
    {
#pragma omp master
        write_batch(state, last, &failure);
#pragma omp for schedule(dynamic) nowait
        for (int64_t i = 0; i < next->count; i++) {
            make_row(state, next, i, &failure);
        }
    }
    return !failure.happened;
}

static bool write_share(const writer *state, phl_error *error) {
    const phl_comm *comm = state->set->study->comm;
    int64_t start = first_row_of(state, comm->rank, comm->size);
    int64_t end = first_row_of(state, comm->rank + 1, comm->size);
    int64_t most = PHL_MIN(most_rows_in_batch(state), end - start);
    batch batches[2] = {{.first = start, .capacity = most}, {.first = start, .capacity = most}},
          *last = &batches[0], *next = &batches[1];
    bool ok = true;
    for (int i = 0; i < 2; i++) {
        ok = ok && PHL_NEW_ZEROED(batches[i].pairs, state->view_count * most, error) &&
             PHL_NEW(batches[i].sums, state->view_count * most, error) &&
             PHL_NEW(batches[i].rows, most * state->cell_count, error);
    }
    *state->progress =
        (share_progress){.shown = phl_progress_start("images", state->row_count),
                         .cost = cost_before(state, end) - cost_before(state, start)};
    while (ok && last->first < end) {
        next->first = last->first + last->count;
        next->count = batch_size(state, next->first, end);
        ok = phl_may_continue(0, error) && write_and_make(state, last, next, error);
        show_progress(state,
                      cost_before(state, next->first + next->count) - cost_before(state, start));
        batch *written = last;
        last = next;
        next = written;
    }
    phl_progress_finish(&state->progress->shown);
    for (int i = 0; i < 2; i++) {
        empty_batch(state, &batches[i]);
        free(batches[i].pairs);
        free(batches[i].sums);
        free(batches[i].rows);
    }
    return ok;
}

bool phl_write_feature_file(const phl_diagram_set *set, const phl_feature_contents *contents,
                            const char *path, bool with_diagrams, phl_coverage *coverage,
                            phl_error *error) {
    const phl_comm *comm = set->study->comm;
    phl_shared_file file;
    writer state = {.set = set,
                    .file = &file,
                    .progress = &(share_progress){.cost = 1},
                    .threads = omp_get_max_threads(),
                    .contents = contents,
                    .row_count = contents->header.table.count,
                    .cell_count = contents->header.layout.cell_count,
                    .view_count = set->views.count,
                    .with_diagrams = with_diagrams,
                    .coverage = coverage,
                    .partial_path = phl_shared_partial_path(comm, path, error)};
    bool ok =
        state.partial_path != NULL && count_offsets(&state, error) && lay_out(&state, path, error);
    if (ok) {
        ok = phl_shared_open(&file, comm, path, state.partial_path, error) &&
             write_share(&state, error);
        ok = phl_shared_close(&file, ok, error);
    }
    ok = comm->rank == 0 ? phl_publish(state.partial_path, path, ok, error) : ok;
    ok = ok && phl_comm_allreduce(comm, &coverage->pairs, 2LL * state.view_count * PHL_MAX_DEGREES,
                                  PHL_SUM_INTEGERS, error);
    free(state.partial_path);
    free(state.pair_addresses);
    for (int i = 0; state.offsets != NULL && i < state.view_count * PHL_MAX_DEGREES; i++) {
        free(state.offsets[i]);
    }
    free(state.offsets);
    free(state.pairs_before);
    return ok;
}
