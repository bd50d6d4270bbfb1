#include "study/explain/stage.h"

#include <omp.h>
#include <string.h>

#include "base/libraries.h"
#include "base/output_file.h"
#include "explain/export/folder.h"
#include "explain/report/report.h"
#include "phlin/version.h"
#include "runtime/log.h"
#include "runtime/stop.h"
#include "store/diagram_group.h"
#include "study/diagrams/diagram_csv.h"
#include "study/explain/distributed.h"
#include "study/explain/model.h"
#include "study/explain/reload.h"

static void print_pairs(FILE *stream, const phl_reloaded *reloaded, int view, bool continues,
                        const phl_pair_table *pairs, const phl_contributions *contributions) {
    const phl_sample_explanation *sample = &reloaded->sample;
    const phl_loaded_sample *loaded =
        &reloaded->views[sample->explanation->scales[view].first_view];
    phl_explained_pairs explained = {.layout = &sample->model->layout,
                                     .view = view,
                                     .continues = continues,
                                     .with_species = phl_has_species_blocks(&sample->model->layout),
                                     .contributions = contributions->value,
                                     .blocks = contributions->block};
    phl_write_diagram_csv(stream, loaded->sample != NULL ? loaded : reloaded->leading,
                          &phl_diagram_of_view(sample, view)->diagram, pairs, &explained);
}

static bool print_view(FILE *stream, const phl_explain_context *context,
                       const phl_reloaded *reloaded, int view, phl_error *error) {
    const phl_sample_explanation *sample = &reloaded->sample;
    if (!phl_reads_stored_pairs(reloaded)) {
        print_pairs(stream, reloaded, view, false, &phl_diagram_of_view(sample, view)->pairs,
                    &sample->contributions[view]);
        return true;
    }
    phl_hdf5 file;
    phl_stored_diagram stored;
    bool ok =
        phl_hdf5_open_expected(&file, context->features_path, context->model.features_digest) &&
        phl_diagrams_open(&file, &context->model.layout, context->views.items[view].first,
                          sample->row, true, &stored);
    for (int64_t i = 0; ok && i < phl_chunk_count(&stored.source) && !ferror(stream); i++) {
        phl_pair_chunk chunk = {0};
        phl_contributions contributions = {0};
        ok = phl_may_continue(0, error) && phl_read_chunk(&stored.source, i, &chunk, error) &&
             phl_contributions_compute(sample->model, sample->row, sample->output, view,
                                       &chunk.pairs, &contributions, error);
        if (ok) {
            print_pairs(stream, reloaded, view, i > 0, &chunk.pairs, &contributions);
        }
        phl_contributions_free(&contributions);
        phl_pair_chunk_free(&chunk);
    }
    return phl_hdf5_close(&file, ok, error);
}

static bool print_sample(const phl_explain_context *context, const char *id, phl_error *error) {
    const phl_model *model = &context->model;
    int64_t row;
    if (!phl_find_sample_row(context, id, &row, error)) {
        return false;
    }
    int64_t given = context->study->settings->component;
    if (given > (phl_is_decomposition(model) ? model->output_count : 0)) {
        return PHL_FAIL(error, PHL_BAD_SETTINGS, "component: %s has no component %lld",
                        context->model_path, (long long)given);
    }
    phl_pick pick = {row, "requested", given > 0 ? given - 1 : phl_leading_component(model, row)};
    if (phl_is_decomposition(model)) {
        phl_note("the contributions are to %s%s", phl_component_name(pick.component),
                 given > 0 ? "" : "; --component names another");
    }
    phl_loader loader = {.threads = omp_get_max_threads()};
    phl_reloaded reloaded;
    phl_output_file file = {0};
    bool ok = phl_reload_sample(context, &loader, pick, NULL, &reloaded, error) &&
              phl_output_open(&file, NULL, error);
    if (ok && model->table.class_count > 0) {
        phl_note("positive contributions speak for the class %s",
                 phl_output_class(model, reloaded.sample.output));
    }
    for (int view = 0; ok && view < reloaded.view_count; view++) {
        ok = print_view(file.stream, context, &reloaded, view, error);
    }
    ok = phl_output_close(&file, ok, error);
    phl_reloaded_free(&reloaded);
    phl_loader_close(&loader);
    return ok;
}

/* An explanation while it is being written. */
typedef struct draft {
    phl_explain_context *context;
    const phl_settings *settings;
    const phl_comm *comm;
    phl_string stamp;
    char *staging;
    phl_picks picks;
} draft;

static bool pick_samples(draft *work, phl_error *error) {
    const phl_model *model = &work->context->model;
    const phl_words *ids = &work->settings->explain_ids;
    bool ok = true;
    for (int i = 0; ok && i < ids->count; i++) {
        int64_t row;
        ok = phl_find_sample_row(work->context, ids->items[i], &row, error) &&
             phl_picks_add(&work->picks,
                           (phl_pick){row, "requested", phl_leading_component(model, row)}, error);
    }
    return ok && (model->layout.block_count == 0 ||
                  phl_pick_typical(model, work->settings->explain_samples, &work->picks, error));
}

/* Names all that the explanation depends on; the model's digest covers its features and inputs. */
static bool make_stamp(draft *work, phl_error *error) {
    char *settings = phl_settings_to_text(work->settings, PHL_SCOPE_EXPLAIN, error);
    phl_digest digest = phl_digest_add_text(work->context->model.digest, settings);
    digest = phl_digest_add(digest, &(int){phl_selection_rule(work->settings)}, sizeof(int));
    for (int view = 0; view < work->context->views.count; view++) {
        const phl_diagram_scale *scale = &work->context->explanation.scales[view];
        digest = phl_digest_add_text(phl_digest_add_text(digest, scale->phase), scale->length_unit);
    }
    /* More memory may complete shapes that were cut short. */
    for (int64_t i = 0; i < work->picks.count; i++) {
        if (phl_row_needs_windows(work->context, work->picks.items[i].row)) {
            digest = phl_digest_add(digest, &work->context->study->memory, sizeof(int64_t));
        }
    }
    /* A build with libtiff then adds the files that this one leaves out. */
    digest = PHL_HAVE_TIFF ? digest : phl_digest_add_text(digest, "no libtiff");
    work->stamp = phl_string_of("phlin %s %s", phl_version(), phl_format_digest(digest).text);
    bool ok = settings != NULL;
    free(settings);
    return ok;
}

static bool prepare(draft *work, bool *current, phl_error *error) {
    const char *folder = work->settings->output;
    work->staging = phl_staging_folder(work->comm, folder, error);
    return work->staging != NULL && pick_samples(work, error) && make_stamp(work, error) &&
           (work->comm->rank > 0 ||
            (phl_explanation_is_current(folder, work->stamp.text, current, error) &&
             (*current || phl_staging_create(work->staging, error))));
}

/* A run that replaces the model removes the explanation next. If that was before this one was in
 * place, the last check finds the other model. */
static bool publish(const draft *work, const phl_buffer *data, phl_error *error) {
    const phl_explain_context *context = work->context;
    const char *folder = work->settings->output;
    /* No run expects this stamp, so such a report is never up to date. */
    phl_string stamp = context->used_mismatched_rows
                           ? phl_string_of("phlin %s mismatched rows", phl_version())
                           : work->stamp;
    if (!phl_write_report(data, work->staging, error) ||
        !phl_check_not_replaced(context->model_path, context->model.digest, error) ||
        !phl_explanation_publish(work->staging, folder, stamp.text, error)) {
        return false;
    }
    bool ok = phl_check_not_replaced(context->model_path, context->model.digest, error);
    if (!ok && error->status == PHL_BAD_INPUT) {
        phl_explanation_remove(folder, &(phl_error){0});
    }
    return ok;
}

static bool write_files(const draft *work, phl_error *error) {
    const phl_comm *comm = work->comm;
    phl_buffer data = {0};
    phl_buffer warnings = {0};
    bool ok =
        phl_explain_model(work->context, error) &&
        phl_write_sections(work->context, &work->picks, work->staging, &data, &warnings, error);
    /* Rank 0 clears up after a failure, and must wait until the others have stopped writing. */
    ok = phl_comm_barrier(comm, ok, error) && phl_comm_allgather(comm, &data, error) &&
         phl_comm_allgather(comm, &warnings, error) &&
         (comm->rank > 0 || publish(work, &data, error));
    for (int64_t at = 0; ok && at < warnings.size; at += (int64_t)strlen(warnings.bytes + at) + 1) {
        phl_warn("%s", warnings.bytes + at);
    }
    phl_buffer_free(&warnings);
    phl_buffer_free(&data);
    return ok;
}

static bool write_explanation(phl_explain_context *context, bool *written, phl_error *error) {
    const phl_comm *comm = context->study->comm;
    draft work = {.context = context, .settings = context->study->settings, .comm = comm};
    const char *folder = work.settings->output;
    bool current = false;
    bool ok = prepare(&work, &current, error) && PHL_ANY_RANK(comm, &current, error);
    if (ok && !current) {
        ok = write_files(&work, error);
        *written = ok;
    }
    if (ok && !current && !PHL_HAVE_TIFF) {
        phl_note("phlin was built without libtiff, so images get no labels.tif");
    }
    if (ok) {
        phl_note("the report is %s/report.html%s", folder, current ? ", and was up to date" : "");
    }
    if (comm->rank == 0 && work.staging != NULL) {
        phl_remove_partial(work.staging, &(phl_error){0}); /* or else the next run does */
    }
    free(work.picks.items);
    free(work.staging);
    return ok;
}

bool phl_explain_stage(phl_study *study, bool *written, phl_error *error) {
    const char *id = study->settings->sample;
    phl_explain_context context;
    bool ok = phl_explain_context_open(study, &context, error);
    if (ok && id != NULL) {
        ok = study->comm->rank > 0 || print_sample(&context, id, error);
    } else if (ok) {
        ok = write_explanation(&context, written, error);
    }
    phl_explain_context_close(&context);
    return ok;
}
