#include "study/large/compute.h"

#include <math.h>
#include <omp.h>

#include "base/clock.h"
#include "base/memory.h"
#include "parallel/work.h"
#include "runtime/log.h"
#include "runtime/stop.h"

/* A rank merges a few slabs before it saves them, since a remainder is no larger for that. */
enum { SLABS_A_PIECE = 4, MOST_PIECES = 256, SECONDS_A_PIECE = 30 };

typedef struct slab_range {
    int64_t first, end;
} slab_range;

/* One round of work, whose items are ranges of slabs or merges. */
typedef struct work_round {
    phl_large_diagram *diagram;
    bool is_alone;
    slab_range *ranges;
    phl_piece *parts;    /* two for each merge */
    int64_t memory;      /* for one merge */
    phl_buffer made;     /* this rank's new pieces */
    double step_seconds; /* of the last slab */
    phl_progress progress;
    int64_t missing, done; /* slabs */
} work_round;

/* A piece in the making. */
typedef struct draft {
    phl_piece piece;
    phl_checkpoint file;
    phl_run_writer writer;
    phl_brick_work work;
    phl_remainder remainders[2]; /* the second waits to be merged into the first */
} draft;

static int64_t free_memory(const phl_large_diagram *diagram) {
    const phl_slab_layout *layout = &diagram->layout;
    return diagram->task.memory - layout->loader_costs.held -
           phl_run_writer_memory(&layout->writer);
}

static bool start_draft(const phl_large_diagram *diagram, int64_t first, int threads, draft *own,
                        phl_error *error) {
    *own = (draft){.writer = diagram->layout.writer};
    own->writer.threads = PHL_MIN(own->writer.threads, threads);
    own->work = (phl_brick_work){.plan = diagram->layout.plan,
                                 .sink = phl_run_writer_sink(&own->writer),
                                 .threads = threads};
    return phl_piece_start(&diagram->kind, first, &own->piece, &own->file, &own->writer, error);
}

static bool publish_draft(work_round *state, draft *own, phl_error *error) {
    phl_remainder *remainder = &own->remainders[0];
    bool is_all = own->piece.end - own->piece.first == state->diagram->layout.costs.slabs;
    if ((is_all && !phl_finish_remainder(&own->work, *remainder, error)) ||
        !phl_piece_finish(&own->piece, &own->writer, is_all ? (phl_remainder){0} : *remainder,
                          error)) {
        return false;
    }
#pragma omp critical(large_pieces)
    {
        phl_buffer_append(&state->made, &own->piece, sizeof own->piece);
        state->diagram->checkpoint_seconds += own->writer.seconds;
    }
    return true;
}

static void free_draft(draft *own) {
    phl_remainder_free(&own->remainders[0]);
    phl_remainder_free(&own->remainders[1]);
    phl_run_writer_free(&own->writer);
    phl_checkpoint_close(&own->file);
}

/* Names the sample in a failure of the kernel, unless it came from the sink. Returns false. */
static bool explain_failure(const phl_large_diagram *diagram, phl_error *error) {
    const char *path = phl_slab_sample(diagram->layout.loader)->path;
    if (error->status == PHL_NO_MEMORY) {
        phl_error cause = *error;
        return PHL_FAIL(error, PHL_NO_MEMORY,
                        "%s: what its bricks leave to merge outgrows a rank's %s (%s); run again "
                        "with more memory to resume, or smooth the scan with filter",
                        path, phl_format_bytes((double)diagram->task.memory).text, cause.message);
    }
    return error->status != PHL_SYSTEM_FAILURE && PHL_FAIL_IN(error, "%s", path);
}

static bool merge_draft(const phl_large_diagram *diagram, int64_t memory, draft *own,
                        phl_error *error) {
    phl_remainder parts[] = {own->remainders[0], own->remainders[1]};
    own->remainders[0] = own->remainders[1] = (phl_remainder){0};
    own->work.memory = PHL_MAX(memory, 1);
    return phl_merge_remainders(&own->work, parts, 2, &own->remainders[0], error) ||
           explain_failure(diagram, error);
}

static bool add_slab(const phl_large_diagram *diagram, draft *own, phl_error *error) {
    const phl_slab_layout *layout = &diagram->layout;
    bool is_first = own->piece.end == own->piece.first;
    phl_brick_box box = phl_slab_box(layout->plan, own->piece.end++);
    phl_slice_range slices = phl_box_slices(layout->plan, box);
    int64_t beside_slab = free_memory(diagram) - layout->loader_costs.slab;
    own->work.memory = PHL_MAX(beside_slab - own->remainders[0].size, 1);
    phl_field field;
    if (!phl_read_slab(layout->loader, slices, &field, error) ||
        !(phl_reduce_box(&own->work, box, &field, slices.first, &own->remainders[!is_first],
                         error) ||
          explain_failure(diagram, error))) {
        return false;
    }
    /* Keeping the slab's memory spares the system clearing it again. */
    bool keeps_slab = phl_merge_memory(own->remainders[0].size + own->remainders[1].size) <=
                      PHL_MIN(beside_slab, layout->loader_costs.slab);
    if (!is_first && !keeps_slab) {
        phl_drop_slab(layout->loader);
    }
    return is_first ||
           merge_draft(diagram, keeps_slab ? beside_slab : free_memory(diagram), own, error);
}

static void show_slabs(work_round *state, int64_t done) {
    if (state->diagram->task.shows_progress) {
        phl_progress_update(&state->progress, state->progress.total - state->missing + done,
                            (double)done / (double)state->missing);
    }
}

static void report_slabs(void *context, int64_t items, double fraction) {
    (void)items;
    work_round *state = context;
    show_slabs(state, llround(fraction * (double)state->missing));
}

/* Makes one piece from the start of the range, and takes its slabs off. */
static bool reduce_piece(work_round *state, slab_range *range, phl_error *error) {
    const phl_large_diagram *diagram = state->diagram;
    double started = phl_seconds();
    draft own;
    bool ok = start_draft(diagram, range->first, diagram->layout.threads, &own, error);
    for (bool goes_on = ok; goes_on;) {
        double before = phl_seconds();
        ok = add_slab(diagram, &own, error);
        state->step_seconds = phl_seconds() - before;
        if (ok && state->is_alone) {
            show_slabs(state, ++state->done);
        }
        goes_on = ok && own.piece.end < range->end &&
                  phl_seconds() - started + state->step_seconds < SECONDS_A_PIECE &&
                  phl_may_continue(state->step_seconds, &(phl_error){0});
    }
    ok = ok && publish_draft(state, &own, error);
    range->first = own.piece.end;
    free_draft(&own);
    return ok;
}

static bool reduce_range(void *context, int thread, int64_t item, phl_error *error) {
    (void)thread;
    work_round *state = context;
    slab_range range = state->ranges[item];
    /* The sink sorts on threads of its own. */
    int levels = omp_get_max_active_levels();
    omp_set_max_active_levels(PHL_MAX(levels, omp_get_active_level() + 2));
    bool ok = true;
    while (ok && range.first < range.end) {
        ok = phl_may_continue(state->step_seconds, error) && reduce_piece(state, &range, error);
    }
    omp_set_max_active_levels(levels);
    return ok;
}

/* Ranges shorten towards the end, so that the ranks finish together. Returns their number. */
static int64_t cut_ranges(work_round *state, int ranks, double *costs) {
    const phl_pieces *pieces = &state->diagram->pieces;
    int64_t slabs = state->diagram->layout.costs.slabs;
    int64_t longest = PHL_MAX(SLABS_A_PIECE, slabs / MOST_PIECES);
    int64_t count = 0;
    int64_t next = 0;
    int64_t left = state->missing;
    for (int64_t i = 0; i <= pieces->count; i++) {
        int64_t gap_end = i < pieces->count ? pieces->items[i].first : slabs;
        while (next < gap_end) {
            int64_t length = PHL_MIN(longest, PHL_MAX(left / (2 * ranks - 1), 1));
            length = PHL_MIN(length, gap_end - next);
            state->ranges[count] = (slab_range){next, next + length};
            costs[count++] = (double)length;
            next += length;
            left -= length;
        }
        next = i < pieces->count ? PHL_MAX(next, pieces->items[i].end) : next;
    }
    return count;
}

bool phl_reduce_slabs(const phl_comm *comm, phl_large_diagram *diagram, phl_error *error) {
    int64_t slabs = diagram->layout.costs.slabs;
    work_round state = {.diagram = diagram,
                        .is_alone = comm->size == 1,
                        .progress = phl_progress_start("slabs", slabs),
                        .missing = slabs};
    for (int64_t i = 0; i < diagram->pieces.count; i++) {
        const phl_piece *piece = &diagram->pieces.items[i];
        state.missing -= piece->is_part ? 0 : piece->end - piece->first;
    }
    if (state.missing < slabs && diagram->task.shows_progress) {
        phl_note("resuming with %lld of %lld slabs done", (long long)(slabs - state.missing),
                 (long long)slabs);
    }
    double *costs = NULL;
    bool ok = PHL_NEW(state.ranges, state.missing, error) && PHL_NEW(costs, state.missing, error);
    phl_work work = {.count = ok ? cut_ranges(&state, comm->size, costs) : 0,
                     .costs = costs,
                     .threads = 1,
                     .context = &state,
                     .process = reduce_range,
                     .report = state.is_alone ? NULL : report_slabs};
    ok = ok && phl_share_work(comm, &work, error) &&
         phl_gather_pieces(comm, &state.made, &diagram->pieces, error);
    phl_progress_finish(&state.progress);
    phl_drop_slab(diagram->layout.loader);
    phl_buffer_free(&state.made);
    free(costs);
    free(state.ranges);
    return ok;
}

static int64_t memory_of_merge(const phl_piece parts[2]) {
    return phl_merge_memory(parts[0].remainder_size + parts[1].remainder_size);
}

static bool merge_two(void *context, int thread, int64_t item, phl_error *error) {
    (void)thread;
    work_round *state = context;
    const phl_large_diagram *diagram = state->diagram;
    const phl_piece *parts = state->parts + 2 * item;
    if (!phl_may_continue(0, error)) {
        return false;
    }
    if (memory_of_merge(parts) > state->memory) {
        phl_error_set(error, PHL_NO_MEMORY, "a merge needs %s",
                      phl_format_bytes((double)memory_of_merge(parts)).text);
        return explain_failure(diagram, error);
    }
    draft own;
    bool ok = start_draft(diagram, parts[0].first, 1, &own, error);
    own.piece.end = parts[1].end;
    double started = phl_seconds();
    for (int side = 0; ok && side < 2; side++) {
        own.piece.parts[side] = parts[side].name;
        ok = phl_piece_read_remainder(&diagram->kind, &parts[side], &own.remainders[side], error) &&
             phl_remainder_check(own.work.plan, own.remainders[side], error);
    }
    own.writer.seconds += phl_seconds() - started;
    ok =
        ok && merge_draft(diagram, state->memory, &own, error) && publish_draft(state, &own, error);
    free_draft(&own);
    return ok;
}

/* Threads take several merges at once only within the memory that the slabs took. */
static int count_merging_threads(const work_round *state, int64_t merges) {
    const phl_large_diagram *diagram = state->diagram;
    int64_t largest = 1;
    for (int64_t i = 0; i < merges; i++) {
        largest = PHL_MAX(largest, memory_of_merge(state->parts + 2 * i));
    }
    int64_t memory = PHL_MIN(free_memory(diagram), diagram->layout.costs.memory);
    return (int)PHL_MAX(1, PHL_MIN(PHL_MIN(diagram->layout.threads, merges), memory / largest));
}

bool phl_merge_pieces(const phl_comm *comm, phl_large_diagram *diagram, phl_error *error) {
    phl_pieces *pieces = &diagram->pieces;
    work_round state = {.diagram = diagram};
    bool ok = PHL_NEW(state.parts, pieces->count, error);
    while (ok && pieces->items[0].end < diagram->layout.costs.slabs) {
        int64_t unmerged = 0;
        for (int64_t i = 0; i < pieces->count; i++) {
            if (!pieces->items[i].is_part) {
                state.parts[unmerged++] = pieces->items[i];
            }
        }
        phl_work work = {.count = unmerged / 2,
                         .threads = count_merging_threads(&state, unmerged / 2),
                         .context = &state,
                         .process = merge_two};
        state.memory = free_memory(diagram) / work.threads;
        ok = phl_share_work(comm, &work, error) &&
             phl_gather_pieces(comm, &state.made, pieces, error);
    }
    phl_buffer_free(&state.made);
    free(state.parts);
    return ok;
}
