#include "study/large/large_diagram.h"

#include "base/clock.h"
#include "base/memory.h"
#include "phlin/version.h"
#include "runtime/log.h"
#include "study/large/compute.h"
#include "study/large/survey_checkpoint.h"

/* Raise it when a checkpoint, a remainder or a survey's summary changes. */
static const char checkpoint_version[] = "bricks 1";

static phl_digest key_of(const phl_large_task *task) {
    int64_t choices[] = {task->config->computed, task->describes};
    phl_digest key = phl_sample_key(task->config, task->sample);
    key = phl_digest_add_text(phl_digest_add_text(key, checkpoint_version), phl_version());
    return phl_digest_add(key, choices, sizeof choices);
}

/* Pieces fit together only if they have the same bricks and the same order of the voxels. */
static phl_digest key_of_pieces(phl_digest key, const phl_slab_layout *layout) {
    phl_brick_request request = {0};
    phl_slab_fill_request(layout->loader, &request);
    double choices[] = {layout->costs.edge, request.unit};
    key = phl_digest_add(key, choices, sizeof choices);
    return request.heights == NULL
               ? key
               : phl_digest_add(key, request.heights, request.height_count * sizeof(double));
}

typedef struct run {
    const phl_comm *comm;
    phl_large_diagram *diagram;
    const phl_large_task *task;
} run;

static void note_totals(const run *state, double seconds) {
    const phl_large_diagram *diagram = state->diagram;
    int64_t bytes = 0;
    int64_t pairs = 0;
    for (int64_t i = 0; i < diagram->pieces.count; i++) {
        bytes += diagram->pieces.items[i].bytes;
    }
    for (int degree = 0; degree < PHL_BRICK_DEGREES; degree++) {
        pairs += phl_large_pair_count(diagram, degree);
    }
    phl_note("%s: %lld pairs from bricks of %d in %s; checkpoints took %s and %.1f%% of the time",
             phl_large_sample(diagram)->sample->id, (long long)pairs, diagram->layout.costs.edge,
             phl_format_duration(seconds).text, phl_format_bytes((double)bytes).text,
             100 * diagram->checkpoint_seconds / seconds);
}

static bool make_pieces(const run *state, phl_digest key, bool is_new, phl_error *error) {
    phl_large_diagram *diagram = state->diagram;
    diagram->kind =
        (phl_checkpoint_kind){diagram->folder.path, ".piece", key_of_pieces(key, &diagram->layout)};
    int64_t damaged = 0;
    bool ok = phl_slab_layout_complete(state->task, &diagram->layout, error) &&
              phl_recover_pieces(state->comm, &diagram->kind, &diagram->pieces, &damaged, error);
    if (ok && damaged > 0) {
        phl_note("%s: computing %lld %s checkpoint%s again", diagram->folder.path,
                 (long long)damaged, is_new ? "unusable" : "damaged", damaged == 1 ? "" : "s");
    }
    return ok && phl_reduce_slabs(state->comm, diagram, error) &&
           phl_merge_pieces(state->comm, diagram, error);
}

static bool run_steps(void *context, phl_error *error) {
    run *state = context;
    const phl_large_task *task = state->task;
    double started = phl_seconds();
    if (!PHL_NEW_ZEROED(state->diagram, 1, error)) {
        return false;
    }
    phl_large_diagram *diagram = state->diagram;
    diagram->task = *task;
    phl_digest key = key_of(task);
    bool is_new = false;
    if (!phl_checkpoint_folder_open(state->comm, task->folder, key, &diagram->folder, error)) {
        return false;
    }
    if (task->folder == NULL) {
        phl_note("checkpoints lie in %s until the diagram is done", diagram->folder.path);
    }
    bool ok =
        phl_survey_once(state->comm, task, diagram->folder.path, key, &diagram->layout, &is_new,
                        &diagram->checkpoint_seconds, error) &&
        (phl_large_sample(diagram)->profile.one_phase || make_pieces(state, key, is_new, error));
    if (ok && task->shows_progress) {
        note_totals(state, phl_seconds() - started);
    }
    return ok;
}

static bool has_checkpoints(const phl_checkpoint_folder *folder) {
    phl_buffer names = {0};
    phl_error ignored;
    bool listed =
        phl_list_checkpoints(&(phl_checkpoint_kind){folder->path, ".survey", {0}}, &names,
                             &ignored) &&
        phl_list_checkpoints(&(phl_checkpoint_kind){folder->path, ".piece", {0}}, &names, &ignored);
    bool found = !listed || names.size > 0;
    phl_buffer_free(&names);
    return found;
}

bool phl_compute_large(const phl_comm *comm, const phl_large_task *task,
                       phl_large_diagram **diagram, phl_error *error) {
    run state = {.comm = comm, .task = task};
    bool ok = phl_comm_run(comm, run_steps, &state, error);
    *diagram = state.diagram;
    if (!ok && state.diagram != NULL && state.diagram->folder.path != NULL && comm->rank == 0 &&
        !has_checkpoints(&state.diagram->folder)) {
        phl_remove_checkpoints(state.diagram);
    }
    return ok;
}

const phl_loaded_sample *phl_large_sample(const phl_large_diagram *diagram) {
    const phl_slab_loader *loader = diagram->layout.loader;
    return loader != NULL ? phl_slab_sample(loader) : &diagram->closed_sample;
}

int64_t phl_large_pair_count(const phl_large_diagram *diagram, int degree) {
    int64_t count = 0;
    for (int64_t i = 0; degree < PHL_BRICK_DEGREES && i < diagram->pieces.count; i++) {
        count += diagram->pieces.items[i].counts[degree];
    }
    return count;
}

const char *phl_large_folder(const phl_large_diagram *diagram) {
    return diagram->folder.path;
}

void phl_close_large_input(phl_large_diagram *diagram) {
    diagram->closed_sample = *phl_large_sample(diagram);
    diagram->closed_sample.descriptors = (phl_buffer){0};
    phl_slab_loader_close(diagram->layout.loader);
    diagram->layout.loader = NULL;
}

void phl_remove_checkpoints(phl_large_diagram *diagram) {
    diagram->removes_checkpoints = true;
}

void phl_large_diagram_free(phl_large_diagram *diagram) {
    if (diagram != NULL) {
        phl_slab_layout_free(&diagram->layout);
        if (diagram->removes_checkpoints) {
            phl_checkpoint_folder_remove(&diagram->folder);
        }
        phl_checkpoint_folder_close(&diagram->folder);
        free(diagram->pieces.items);
    }
    free(diagram);
}
