#include "study/explain/windows.h"

#include "base/memory.h"
#include "explain/report/picture_windows.h"
#include "study/shapes/slab_field.h"

/* What is left beside the shapes that are traced already. */
static int64_t spare_memory(const phl_sample_explanation *sample, const phl_sample_field *field) {
    int64_t spare = field->spare;
    for (int64_t i = 0; sample->voxel_shapes != NULL && i < sample->leading_count; i++) {
        spare -= sample->voxel_shapes[i].count * (int64_t)sizeof(int64_t);
    }
    return spare;
}

/* Half of the memory stays free for drawing. */
static bool read_pictures(phl_sample_explanation *sample, phl_sample_field *field,
                          phl_error *error) {
    bool as_stored = sample->explanation->shows_stored;
    size_t width = as_stored ? sizeof(double) : phl_type_size(field->field.grid.type);
    return phl_plan_picture_windows(sample, spare_memory(sample, field) / 2 / ((int64_t)width + 1),
                                    error) &&
           phl_read_shown_values(field, as_stored, sample->windows, sample->window_count, error);
}

static bool read_view(const phl_explain_context *context, const char *scratch_folder, int view,
                      phl_reloaded *reloaded, phl_error *error) {
    const phl_diagram_config *config = phl_view_config(&context->views, view);
    phl_sample_explanation *sample = &reloaded->sample;
    phl_view_diagram *diagram = &sample->diagrams[view];
    phl_sample_field field;
    bool ok = phl_sample_field_open(config, context->sample_of_row[sample->row], config->memory,
                                    scratch_folder, &field, error);
    if (ok) {
        reloaded->views[view] = *phl_slab_sample(field.loader); /* now with its notes */
        diagram->field = &field.field;
        diagram->window_memory = spare_memory(sample, &field);
        ok = (!phl_can_trace(diagram) ||
              phl_trace_view(sample, view, context->study->settings->stable, error)) &&
             (&reloaded->views[view] != reloaded->leading || read_pictures(sample, &field, error));
        diagram->field = NULL;
    }
    phl_sample_field_close(&field);
    return ok;
}

/* The leading view comes last, since its pictures show the surroundings of all shapes. */
bool phl_read_sample_windows(const phl_explain_context *context, const char *scratch_folder,
                             phl_reloaded *reloaded, phl_error *error) {
    int leading = (int)(reloaded->leading - reloaded->views);
    bool ok = true;
    for (int view = 0; ok && view < reloaded->view_count; view++) {
        ok = view == leading || reloaded->views[view].sample == NULL ||
             read_view(context, scratch_folder, view, reloaded, error);
    }
    return ok && read_view(context, scratch_folder, leading, reloaded, error);
}
