#include "study/diagrams/batch.h"

#include <pthread.h>

#include "base/clock.h"
#include "base/memory.h"
#include "parallel/work.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/catalogue/sample_errors.h"
#include "study/checks/review.h"
#include "study/diagrams/bricked_batch.h"
#include "study/loading/load.h"

typedef struct worker {
    phl_loader loader;
    double last_seconds; /* samples shrink, so the next is unlikely to take longer */
} worker;

typedef struct batch {
    const phl_batch_request *request;
    phl_plan plan;
    worker *workers;
    phl_progress progress;
} batch;

static bool compute_view(const batch *state, phl_finished_view finished, phl_error *error) {
    const phl_batch_request *request = state->request;
    phl_loader *loader = &state->workers[finished.thread].loader;
    phl_loaded_sample loaded;
    phl_diagram diagram = {0};
    phl_pair_table pairs = {0};
    loader->config = phl_view_config(request->views, finished.view);
    loader->describes = request->views->items[finished.view].describes;
    bool ok = phl_load_sample(loader, finished.sample, &loaded, error) &&
              (!request->with_diagrams || phl_sample_pairs(&loaded, &diagram, &pairs, error));
    phl_diagram_free(&diagram);
    finished.loaded = &loaded;
    phl_pair_source source = phl_source_of_table(&pairs);
    finished.pairs = request->with_diagrams ? &source : NULL;
    finished.threads = loader->threads;
    ok = ok && request->sink(request->context, &finished, error);
    phl_pair_table_free(&pairs);
    phl_loaded_sample_free(&loaded);
    return ok;
}

static bool compute_one(void *context, int thread, int64_t item, phl_error *error) {
    batch *state = context;
    worker *self = &state->workers[thread];
    int64_t sample = state->plan.samples[item];
    const phl_batch_request *request = state->request;
    int count = request->views->count;
    int view = phl_next_view(request, sample, 0);
    self->loader.keeps_input = phl_next_view(request, sample, view + 1) < count;
    bool ok = true;
    for (int next; ok && view < count; view = next) {
        if (!phl_may_continue(self->last_seconds, error)) {
            return false;
        }
        double started = phl_seconds();
        next = phl_next_view(request, sample, view + 1);
        ok = compute_view(
            state,
            (phl_finished_view){
                .thread = thread, .view = view, .is_last = next == count, .sample = sample},
            error);
        self->last_seconds = phl_seconds() - started;
    }
    return ok || phl_keep_sample_error(&request->errors[sample], error);
}

bool phl_plan_request(const phl_comm *comm, const phl_batch_request *request,
                      phl_bricked_plan *bricked, phl_plan *whole, phl_error *error) {
    const phl_views *views = request->views;
    int64_t count = views->catalogue->sample_count;
    bool *wanted = NULL;
    *bricked = (phl_bricked_plan){0};
    *whole = (phl_plan){0};
    bool ok = PHL_NEW(wanted, count, error);
    for (int64_t sample = 0; ok && sample < count; sample++) {
        wanted[sample] = phl_next_view(request, sample, 0) < views->count;
    }
    ok = ok && phl_plan_bricked(comm, views, wanted, bricked, error) &&
         phl_plan_batch(phl_costliest_view(views), wanted, comm->size, whole, error);
    if (!ok && error->status == PHL_NO_MEMORY && bricked->refusal.status != PHL_OK) {
        phl_error_set(error, PHL_NO_MEMORY, "%s; a sweep with a small tile needs less",
                      bricked->refusal.message);
    }
    free(wanted);
    return ok;
}

static void show_progress(void *context, int64_t done, double fraction) {
    phl_progress_update(&((batch *)context)->progress, done, fraction);
}

static bool run_whole(const phl_comm *comm, batch *state, phl_error *error) {
    const phl_diagram_config *config = phl_leading_config(state->request->views);
    const phl_plan *plan = &state->plan;
    int threads = plan->samples_at_once;
    if (!PHL_NEW(state->workers, threads, error)) {
        return false;
    }
    for (int i = 0; i < threads; i++) {
        int64_t spare = PHL_MAX(config->memory / threads - plan->largest, 2);
        state->workers[i] = (worker){.loader = {.config = config,
                                                .threads = plan->threads_per_sample,
                                                .cache_budget = spare / 2}};
    }
    state->progress = phl_progress_start(
        state->request->with_diagrams ? "diagrams" : "checking samples", plan->count);
    phl_work work = {.count = plan->count,
                     .costs = plan->costs,
                     .runs = plan->runs,
                     .threads = threads,
                     .context = state,
                     .process = compute_one,
                     .report = show_progress};
    bool ok = phl_share_work(comm, &work, error);
    phl_progress_finish(&state->progress);
    for (int i = 0; i < threads; i++) {
        phl_loader_close(&state->workers[i].loader);
    }
    free(state->workers);
    return ok;
}

bool phl_run_batch(const phl_comm *comm, const phl_batch_request *request, phl_error *error) {
    batch state = {.request = request};
    phl_bricked_plan bricked;
    bool ok = phl_plan_request(comm, request, &bricked, &state.plan, error) &&
              phl_run_bricked(comm, request, &bricked, error) &&
              (state.plan.count == 0 || run_whole(comm, &state, error)) &&
              phl_share_sample_errors(comm, request->errors,
                                      request->views->catalogue->sample_count, error);
    phl_bricked_plan_free(&bricked);
    phl_plan_free(&state.plan);
    return ok;
}

typedef struct reviewing_sink {
    phl_view_sink *sink;
    void *context;
    phl_review *reviews; /* one a view */
    pthread_mutex_t mutex;
} reviewing_sink;

static bool pass_on_and_review(void *context, const phl_finished_view *finished, phl_error *error) {
    reviewing_sink *state = context;
    const phl_loaded_sample *loaded = finished->loaded;
    if (!state->sink(state->context, finished, error)) {
        return false;
    }
    pthread_mutex_lock(&state->mutex);
    phl_review_add(&state->reviews[finished->view], finished->sample, &loaded->profile,
                   loaded->note, loaded->warning);
    pthread_mutex_unlock(&state->mutex);
    return true;
}

bool phl_compute_batch(const phl_comm *comm, const phl_views *views, phl_view_sink *sink,
                       void *context, char **errors, phl_error *error) {
    reviewing_sink state = {.sink = sink, .context = context, .mutex = PTHREAD_MUTEX_INITIALIZER};
    phl_buffer printed = {0};
    bool ok = PHL_NEW_ZEROED(state.reviews, views->count, error);
    for (int view = 0; ok && view < views->count; view++) {
        ok = !phl_owns_diagrams(views, view) ||
             phl_review_create(phl_view_config(views, view), &state.reviews[view], error);
    }
    phl_batch_request request = {.views = views,
                                 .with_diagrams = true,
                                 .sink = pass_on_and_review,
                                 .context = &state,
                                 .errors = errors};
    ok = ok && phl_run_batch(comm, &request, error);
    for (int view = 0; state.reviews != NULL && view < views->count; view++) {
        ok = ok && (!phl_owns_diagrams(views, view) ||
                    phl_review_report(comm, &state.reviews[view], &printed, error));
        phl_review_free(&state.reviews[view]);
    }
    phl_buffer_free(&printed);
    free(state.reviews);
    pthread_mutex_destroy(&state.mutex);
    return ok;
}
