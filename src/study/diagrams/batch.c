#include "study/diagrams/batch.h"

#include <pthread.h>

#include "base/clock.h"
#include "base/memory.h"
#include "parallel/work.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "study/catalogue/sample_errors.h"
#include "study/checks/review.h"
#include "study/diagrams/plan.h"
#include "study/loading/load.h"

typedef struct worker {
    phl_loader loader;
    double last_seconds; /* samples shrink, so the next is unlikely to take longer */
} worker;

typedef struct batch {
    const phl_views *views;
    const bool *wanted;
    phl_plan plan;
    bool with_diagrams;
    phl_view_sink *sink;
    void *context;
    char **errors;
    worker *workers;
    phl_progress progress;
} batch;

/* The first view from `view` on that is wanted of the sample, or their count. */
static int next_view(const batch *state, int64_t sample, int view) {
    const phl_views *views = state->views;
    while (view < views->count &&
           !(state->wanted != NULL ? state->wanted[view * views->catalogue->sample_count + sample]
                                   : phl_owns_diagrams(views, view))) {
        view++;
    }
    return view;
}

static bool compute_view(const batch *state, phl_finished_view finished, phl_error *error) {
    phl_loader *loader = &state->workers[finished.thread].loader;
    phl_loaded_sample loaded;
    phl_diagram diagram = {0};
    phl_pair_table pairs = {0};
    loader->config = phl_view_config(state->views, finished.view);
    loader->describes = state->views->items[finished.view].describes;
    bool ok = phl_load_sample(loader, finished.sample, &loaded, error) &&
              (!state->with_diagrams || phl_sample_pairs(&loaded, &diagram, &pairs, error));
    phl_diagram_free(&diagram);
    finished.loaded = &loaded;
    phl_pair_source source = phl_source_of_table(&pairs);
    finished.pairs = state->with_diagrams ? &source : NULL;
    finished.threads = loader->threads;
    ok = ok && state->sink(state->context, &finished, error);
    phl_pair_table_free(&pairs);
    phl_loaded_sample_free(&loaded);
    return ok;
}

static bool compute_one(void *context, int thread, int64_t item, phl_error *error) {
    batch *state = context;
    worker *self = &state->workers[thread];
    int64_t sample = state->plan.samples[item];
    int count = state->views->count;
    int view = next_view(state, sample, 0);
    self->loader.keeps_input = next_view(state, sample, view + 1) < count;
    bool ok = true;
    for (int next; ok && view < count; view = next) {
        if (!phl_may_continue(self->last_seconds, error)) {
            return false;
        }
        double started = phl_seconds();
        next = next_view(state, sample, view + 1);
        ok = compute_view(
            state,
            (phl_finished_view){
                .thread = thread, .view = view, .is_last = next == count, .sample = sample},
            error);
        self->last_seconds = phl_seconds() - started;
    }
    return ok || phl_keep_sample_error(&state->errors[sample], error);
}

static bool make_plan(batch *state, int ranks, phl_error *error) {
    int64_t count = state->views->catalogue->sample_count;
    bool *wanted = NULL;
    bool ok = PHL_NEW(wanted, count, error);
    for (int64_t sample = 0; ok && sample < count; sample++) {
        wanted[sample] = next_view(state, sample, 0) < state->views->count;
    }
    ok = ok && phl_plan_batch(phl_costliest_view(state->views), wanted, ranks, &state->plan, error);
    free(wanted);
    return ok;
}

static void show_progress(void *context, int64_t done, double fraction) {
    phl_progress_update(&((batch *)context)->progress, done, fraction);
}

bool phl_run_batch(const phl_comm *comm, const phl_views *views, const bool *wanted,
                   bool with_diagrams, phl_view_sink *sink, void *context, char **errors,
                   phl_error *error) {
    const phl_diagram_config *config = phl_leading_config(views);
    batch state = {.views = views,
                   .wanted = wanted,
                   .with_diagrams = with_diagrams,
                   .sink = sink,
                   .context = context,
                   .errors = errors};
    bool ok = make_plan(&state, comm->size, error) &&
              PHL_NEW(state.workers, state.plan.samples_at_once, error);
    int threads = ok ? state.plan.samples_at_once : 0;
    for (int i = 0; i < threads; i++) {
        int64_t spare = PHL_MAX(config->memory / threads - state.plan.largest, 2);
        state.workers[i] = (worker){.loader = {.config = config,
                                               .threads = state.plan.threads_per_sample,
                                               .cache_budget = spare / 2}};
    }
    state.progress =
        phl_progress_start(with_diagrams ? "diagrams" : "checking samples", state.plan.count);
    phl_work work = {.count = state.plan.count,
                     .costs = state.plan.costs,
                     .runs = state.plan.runs,
                     .threads = threads,
                     .context = &state,
                     .process = compute_one,
                     .report = show_progress};
    ok = ok && phl_share_work(comm, &work, error);
    phl_progress_finish(&state.progress);
    ok = ok && phl_share_sample_errors(comm, errors, config->catalogue->sample_count, error);
    for (int i = 0; i < threads; i++) {
        phl_loader_close(&state.workers[i].loader);
    }
    free(state.workers);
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
    ok = ok && phl_run_batch(comm, views, NULL, true, pass_on_and_review, &state, errors, error);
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
