#include "study/explain/distributed.h"

#include <omp.h>

#include "base/memory.h"
#include "explain/report/report.h"
#include "runtime/stop.h"
#include "settings/json.h"
#include "study/diagrams/plan.h"
#include "study/explain/windows.h"

/* Small samples are loaded together, so that threads can take one each. */
enum { MOST_AT_ONCE = 16, BYTES_AT_ONCE = 256 << 20, MODEL_SECTION = -1 };

typedef struct section {
    int64_t pick; /* or MODEL_SECTION */
    phl_reloaded reloaded;
    phl_buffer data;
    bool ok;
    phl_error error;
} section;

typedef struct section_batch {
    const phl_explain_context *context;
    const phl_picks *picks;
    const char *staging;
    phl_buffer *warnings;
    phl_loader loader;
    int64_t next, end; /* the sections still to load */
    section *sections;
    int count;
} section_batch;

static bool write_model(const section_batch *batch, section *part) {
    const phl_explanation *explanation = &batch->context->explanation;
    json_t *settings = phl_json_parse(explanation->model->settings, &part->error);
    return settings != NULL && phl_report_fit(explanation, settings, &part->data, &part->error) &&
           phl_report_model(explanation, batch->staging, &part->data, &part->error);
}

/* Frees the sample as soon as it is written, because its shapes may be large. */
static bool write_sample(const section_batch *batch, section *part) {
    phl_sample_explanation *sample = &part->reloaded.sample;
    double noise = batch->context->study->settings->stable;
    bool ok = (part->reloaded.has_windows || phl_trace_shapes(sample, noise, &part->error) ||
               PHL_FAIL_IN(&part->error, "%s", part->reloaded.leading->path)) &&
              phl_report_sample(sample, batch->picks->items[part->pick].reason, part->pick == 0,
                                batch->staging, &part->data, &part->error);
    phl_reloaded_free(&part->reloaded);
    return ok;
}

static int64_t bytes_needed(const section_batch *batch, int64_t pick) {
    const phl_views *views = &batch->context->views;
    int64_t bytes = 0;
    for (int view = 0; pick != MODEL_SECTION && view < views->count; view++) {
        int64_t sample = batch->context->sample_of_row[batch->picks->items[pick].row];
        if (phl_owns_diagrams(views, view)) {
            bytes += phl_sample_memory(phl_view_config(views, view), sample, 1);
        }
    }
    return bytes;
}

static bool read_windows(const section_batch *batch, phl_reloaded *reloaded, phl_error *error) {
    const phl_sample_explanation *sample = &reloaded->sample;
    phl_buffer shortfall = {0};
    bool ok = phl_read_sample_windows(batch->context, batch->context->study->settings->output,
                                      reloaded, error);
    phl_describe_shortfall(sample, &shortfall);
    ok = ok && phl_buffer_check(&shortfall, error);
    if (ok && shortfall.size > 0) {
        phl_buffer_printf(batch->warnings, "%s: %s", sample->model->table.id[sample->row],
                          shortfall.bytes);
        phl_buffer_append(batch->warnings, "", 1);
    }
    phl_buffer_free(&shortfall);
    return ok && phl_buffer_check(batch->warnings, error);
}

static bool load_batch(section_batch *batch, phl_error *error) {
    const phl_settings *settings = batch->context->study->settings;
    phl_selection selection = {.by_region = settings->select == PHL_SELECT_BY_REGION,
                               .by_finding = phl_selection_rule(settings) == PHL_SELECT_BY_FINDING,
                               .count = settings->explain_pairs};
    int64_t room = PHL_MIN(batch->context->study->memory, BYTES_AT_ONCE);
    bool ok = phl_may_continue(0, error);
    for (; ok && batch->next < batch->end && batch->count < MOST_AT_ONCE; batch->next++) {
        room -= bytes_needed(batch, batch->next);
        if (room < 0 && batch->count > 0) {
            break;
        }
        section *part = &batch->sections[batch->count++];
        *part = (section){.pick = batch->next};
        ok = part->pick == MODEL_SECTION ||
             phl_reload_sample(batch->context, &batch->loader, batch->picks->items[part->pick],
                               &selection, &part->reloaded, error);
        ok = ok && (!part->reloaded.has_windows || read_windows(batch, &part->reloaded, error));
    }
    return ok;
}

static bool write_batch(section_batch *batch, phl_buffer *data, phl_error *error) {
#pragma omp parallel for schedule(dynamic) if (batch->count > 1)
    for (int i = 0; i < batch->count; i++) {
        section *part = &batch->sections[i];
        part->ok =
            part->pick == MODEL_SECTION ? write_model(batch, part) : write_sample(batch, part);
    }
    for (int i = 0; i < batch->count; i++) {
        const section *part = &batch->sections[i];
        if (!part->ok) {
            *error = part->error;
            return false;
        }
        phl_buffer_append(data, part->data.bytes, (size_t)part->data.size);
    }
    return phl_buffer_check(data, error);
}

bool phl_write_sections(const phl_explain_context *context, const phl_picks *picks,
                        const char *staging, phl_buffer *data, phl_buffer *warnings,
                        phl_error *error) {
    const phl_comm *comm = context->study->comm;
    section_batch batch = {.context = context,
                           .picks = picks,
                           .staging = staging,
                           .warnings = warnings,
                           .loader = {.threads = omp_get_max_threads()},
                           .next = comm->rank == 0
                                       ? MODEL_SECTION
                                       : phl_share_start(picks->count, comm->rank, comm->size),
                           .end = phl_share_start(picks->count, comm->rank + 1, comm->size)};
    bool ok = PHL_NEW(batch.sections, MOST_AT_ONCE, error);
    while (ok && batch.next < batch.end) {
        ok = load_batch(&batch, error) && write_batch(&batch, data, error);
        while (batch.count > 0) {
            section *part = &batch.sections[--batch.count];
            phl_reloaded_free(&part->reloaded);
            phl_buffer_free(&part->data);
        }
    }
    phl_loader_close(&batch.loader);
    free(batch.sections);
    return ok;
}
