#include "study/diagrams/bricked_batch.h"

#include "base/memory.h"
#include "base/path.h"
#include "parallel/work.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/catalogue/sample_errors.h"
#include "study/large/budget.h"
#include "study/large/large_source.h"

/* From here on a sample takes long enough to show a progress of its own. */
static const double voxels_worth_showing = 1 << 24;

/* Shows how far another source has been read. */
typedef struct watched_source {
    phl_pair_source source;
    const phl_pair_source *inner;
    phl_progress *progress;
} watched_source;

static bool read_and_show(const phl_pair_source *source, phl_pair_chunk *chunk, phl_error *error) {
    const watched_source *self = (const watched_source *)source;
    int64_t done = chunk->index * PHL_PAIRS_IN_CHUNK;
    if (done > 0) {
        phl_progress_update(self->progress, done, (double)done / (double)self->progress->total);
    }
    return self->inner->read(self->inner, chunk, error);
}

static bool hand_over(const phl_batch_request *request, const phl_large_diagram *diagram,
                      phl_finished_view finished, bool shows_progress, phl_error *error) {
    phl_large_source pairs = phl_large_source_of(diagram);
    phl_progress progress = phl_progress_start("pairs", phl_pair_total(&pairs.source));
    watched_source watched = {pairs.source, &pairs.source, &progress};
    watched.source.read = read_and_show;
    finished.loaded = phl_large_sample(diagram);
    finished.pairs = shows_progress ? &watched.source : &pairs.source;
    bool ok = request->sink(request->context, &finished, error);
    phl_progress_finish(&progress);
    phl_large_source_close(&pairs);
    return ok;
}

typedef struct bricked_batch {
    const phl_batch_request *request;
    const phl_bricked_plan *plan;
    bool shows_samples;
    phl_progress progress; /* unless it shows each sample's */
} bricked_batch;

typedef struct view_in_hand {
    const phl_comm *comm;
    const phl_batch_request *request;
    phl_large_task task;
    phl_finished_view finished;
    phl_slab_layout layout; /* of a sample that is only surveyed */
} view_in_hand;

static bool compute_view(void *context, phl_error *error) {
    const view_in_hand *view = context;
    bool leads = view->comm->rank == 0;
    phl_large_diagram *diagram = NULL;
    bool ok = phl_compute_large(view->comm, &view->task, &diagram, error) &&
              (!leads ||
               hand_over(view->request, diagram, view->finished, view->task.shows_progress, error));
    if (leads && diagram != NULL && (ok || error->status == PHL_BAD_INPUT)) {
        phl_remove_checkpoints(diagram);
    }
    phl_large_diagram_free(diagram);
    return ok;
}

static bool survey_view(void *context, phl_error *error) {
    view_in_hand *view = context;
    int edge = 0;
    bool ok = phl_choose_edge(&view->task, 0, view->comm->size, &edge, error) &&
              phl_comm_broadcast(view->comm, &edge, sizeof edge, error) &&
              phl_slab_layout_create(&view->task, edge, &view->layout, error) &&
              phl_slab_survey(view->layout.loader, view->comm, view->task.folder, error);
    if (ok && view->comm->rank == 0) {
        view->finished.loaded = phl_slab_sample(view->layout.loader);
        ok = view->request->sink(view->request->context, &view->finished, error);
    }
    return ok;
}

/* Collective, and the ranks agree on the result. */
static bool run_sample(const phl_comm *comm, const bricked_batch *batch, int64_t sample,
                       phl_error *error) {
    const phl_batch_request *request = batch->request;
    int count = request->views->count;
    bool ok = true;
    for (int view = phl_next_view(request, sample, 0), next; ok && view < count; view = next) {
        next = phl_next_view(request, sample, view + 1);
        view_in_hand own = {comm, request, .task = phl_task_of_view(request->views, view, sample)};
        own.task.folder = request->folder;
        own.task.shows_progress = batch->shows_samples;
        own.finished = (phl_finished_view){.view = view,
                                           .is_last = next == count,
                                           .sample = sample,
                                           .threads = own.task.threads,
                                           .is_bricked = true};
        ok = phl_comm_barrier(comm, phl_may_continue(0, error), error) &&
             phl_comm_run(comm, request->with_diagrams ? compute_view : survey_view, &own, error);
        phl_slab_layout_free(&own.layout);
    }
    return ok || phl_keep_sample_error(&request->errors[sample], error);
}

static bool run_rounds(const phl_comm *comm, bricked_batch *batch, phl_error *error) {
    const phl_bricked_plan *plan = batch->plan;
    bool ok = true;
    for (int64_t next = 0; ok && next < plan->shared_count;) {
        int64_t own = next;
        for (int rank = 0; rank < comm->size; rank += plan->ranks[next++]) {
            own = rank <= comm->rank ? next : own;
        }
        phl_comm group = {0};
        ok = phl_comm_split(comm, (int)own, &group, error) &&
             phl_comm_barrier(comm, run_sample(&group, batch, plan->samples[own], error), error);
        phl_comm_free(&group);
    }
    return ok;
}

static bool run_alone(void *context, int thread, int64_t item, phl_error *error) {
    (void)thread;
    const bricked_batch *batch = context;
    phl_comm alone = phl_comm_self();
    return run_sample(&alone, batch, batch->plan->samples[batch->plan->shared_count + item], error);
}

static void show_progress(void *context, int64_t done, double fraction) {
    bricked_batch *batch = context;
    phl_progress_update(&batch->progress, batch->plan->shared_count + done, fraction);
}

bool phl_run_bricked(const phl_comm *comm, const phl_batch_request *request,
                     const phl_bricked_plan *plan, phl_error *error) {
    if (plan->count == 0) {
        return true;
    }
    const char *label = request->with_diagrams ? "diagrams" : "checking samples";
    phl_note("%s: %lld sample%s brick by brick", label, (long long)plan->count,
             plan->count == 1 ? " goes" : "s go");
    bricked_batch batch = {.request = request,
                           .plan = plan,
                           .shows_samples = plan->costs[0] >= voxels_worth_showing,
                           .progress = phl_progress_start(label, plan->count)};
    phl_work work = {.count = plan->count - plan->shared_count,
                     .costs = plan->costs + plan->shared_count,
                     .threads = 1,
                     .context = &batch,
                     .process = run_alone,
                     .report = batch.shows_samples ? NULL : show_progress};
    bool ok = (request->folder == NULL || phl_make_folder(request->folder, error)) &&
              run_rounds(comm, &batch, error) && phl_share_work(comm, &work, error);
    phl_progress_finish(&batch.progress);
    return ok;
}
